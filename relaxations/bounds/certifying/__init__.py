"""Makes certificates from the points of a solve. `verify` trusts nothing in this folder."""
