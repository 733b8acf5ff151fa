"""Fetches one file with a known checksum, from an address or from a folder."""

import logging
import re
import shutil
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit
from urllib.request import url2pathname

import pooch
import requests
from urllib3.exceptions import ProtocolError, ReadTimeoutError

from relaxations.graphs.notes import logger
from relaxations.support.errors import DownloadError

PASSING_STATUSES = (408, 429, 500, 502, 503, 504)
PAUSES, LONGEST_PAUSE = (1.0, 2.0, 4.0), 60.0
"""Seconds before each further try, unless the server asks for its own."""
TIMEOUT = 20


def download(origin: str, places: list[str], sha256: str, target: Path, progress: bool) -> None:
    """Copy the file to the target. A server has it at the first place, and a folder at any.

    pooch writes to a temporary file, and moves it into place only if its SHA-256 is right.
    """
    copy: Callable[[str, str, Any], None]
    if urlsplit(origin).scheme in ("http", "https"):
        source, copy = f"{origin.rstrip('/')}/{places[0]}", partial(_from_server, progress)
    else:
        source, copy = str(_file_in(origin, places)), _from_folder
    shown = re.sub(r"//[^/]*@", "//", source)  # a password must not reach a log
    pooch.get_logger().addFilter(_is_a_warning)
    try:
        pooch.retrieve(source, f"sha256:{sha256}", target.name, target.parent, None, copy)
    except requests.RequestException as error:  # some of these are ValueErrors too
        raise DownloadError(f"cannot download {shown}: {_cause(error)}") from None
    except OSError as error:
        raise DownloadError(f"cannot copy {shown} to {target}: {error.strerror or error}") from None
    except ValueError as error:
        if "hash" not in str(error):
            raise DownloadError(f"cannot download {shown}: {_cause(error)}") from None
        raise DownloadError(f"{shown} has the wrong checksum and was discarded") from None
    finally:
        pooch.get_logger().removeFilter(_is_a_warning)


def _is_a_warning(record: logging.LogRecord) -> bool:
    return record.levelno >= logging.WARNING


def _file_in(origin: str, places: list[str]) -> Path:
    address = urlsplit(origin)
    if "://" in origin and address.scheme != "file":
        raise DownloadError(f"a mirror is a folder or an http(s) address, not {address.scheme}")
    folder = Path(url2pathname(address.path) if address.scheme == "file" else origin).expanduser()
    if not folder.is_dir():
        raise DownloadError(f"the mirror {folder} is neither a folder nor an http(s) address")
    for place in places:
        if (folder / place).is_file():
            return folder / place
    raise DownloadError(f"the mirror {folder} has no {places[0]}")


def _from_folder(source: str, temporary: str, _: Any) -> None:
    shutil.copyfile(source, temporary)


def _from_server(progress: bool, url: str, temporary: str, _: Any) -> None:
    for pause in (*PAUSES, None):
        try:
            pooch.HTTPDownloader(progressbar=progress, timeout=TIMEOUT)(url, temporary, None)
            return
        except requests.RequestException as error:
            if pause is None or not _may_pass(error):
                raise
            asked = "" if error.response is None else error.response.headers.get("Retry-After", "")
            if (wait := float(asked) if asked.isdecimal() else pause) > LONGEST_PAUSE:
                raise
            logger.info("%s; trying again in %g s", _cause(error), wait)
            time.sleep(wait)


def _may_pass(error: requests.RequestException) -> bool:
    """Whether a server was there but busy or cut off. With no network, waiting is in vain."""
    if error.response is not None:
        return error.response.status_code in PASSING_STATUSES
    return bool(error.args) and isinstance(error.args[0], ProtocolError | ReadTimeoutError)


def _cause(error: BaseException) -> str:
    errors = requests.exceptions
    if isinstance(error, requests.HTTPError) and (answer := error.response) is not None:
        wait = answer.headers.get("Retry-After", "")
        advice = f", and to wait {wait} s" if wait.isdecimal() else ""
        return f"the server answered {answer.status_code} {answer.reason}{advice}"
    if isinstance(error, errors.ProxyError) or "proxy" in str(error).lower():
        return f"the proxy failed ({_root(error)}); see the variables http_proxy and https_proxy"
    if isinstance(error, errors.SSLError):
        return f"the secure connection failed ({_root(error)})"
    if isinstance(error, errors.ChunkedEncodingError):
        return "the transfer was cut off"
    return f"no answer within {TIMEOUT} s" if isinstance(error, errors.Timeout) else _root(error)


def _root(error: BaseException) -> str:
    """Return the words of the system, under the wrappers of requests and urllib3."""
    while inner := error.__cause__ or error.__context__:
        error = inner
    return re.sub(r"//[^/]*@", "//", getattr(error, "strerror", None) or str(error))
