"""The papers' tables and claims, beside ours."""
