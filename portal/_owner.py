"""Root works on a data folder as its owner, so that the services can open whatever it leaves there."""

import ctypes
import os
import pwd
import sys
from contextlib import suppress
from pathlib import Path

# From linux/prctl.h, linux/securebits.h and linux/capability.h.
_PR_SET_SECUREBITS = 28
_SECBIT_NO_SETUID_FIXUP = 4
_PR_CAP_AMBIENT = 47
_PR_CAP_AMBIENT_RAISE = 2
_CAPABILITY_VERSION_3 = 0x20080522
_CAP_DAC_OVERRIDE = 1
_CAP_FOWNER = 3
_CAP_NET_BIND_SERVICE = 10
_KEPT = (_CAP_DAC_OVERRIDE, _CAP_FOWNER, _CAP_NET_BIND_SERVICE)


def become_owner_of(folder: Path) -> None:
    """On Linux the process keeps root's access to files, such as a key or a list in root's home."""
    if os.geteuid() != 0 or not folder.exists() or folder.stat().st_uid == 0:
        return
    uid = folder.stat().st_uid
    gid = folder.stat().st_gid
    groups = []
    with suppress(KeyError):  # a container's volume may belong to a number with no account
        account = pwd.getpwuid(uid)
        gid = account.pw_gid
        groups = os.getgrouplist(account.pw_name, gid)
        os.environ.update(HOME=account.pw_dir, USER=account.pw_name, LOGNAME=account.pw_name)
    os.environ["ATR_DATA_DIR"] = str(folder)
    # What it would compile outside the folder must not become the owner's to edit.
    sys.dont_write_bytecode = True
    os.environ["PYTHONDONTWRITEBYTECODE"] = "1"
    keeps_capabilities = sys.platform == "linux" and _prctl(_PR_SET_SECUREBITS, _SECBIT_NO_SETUID_FIXUP)
    os.setgroups(groups)
    os.setgid(gid)
    os.setuid(uid)
    if keeps_capabilities:
        _drop_other_capabilities()


def _prctl(option: int, first: int, second: int = 0) -> bool:
    return ctypes.CDLL(None).prctl(option, *map(ctypes.c_ulong, (first, second, 0, 0))) == 0


def _drop_other_capabilities() -> None:
    libc = ctypes.CDLL(None, use_errno=True)
    header = (ctypes.c_uint32 * 2)(_CAPABILITY_VERSION_3, 0)
    # Effective, permitted and inheritable: first their low words, then their high ones.
    held = (ctypes.c_uint32 * 6)()
    libc.capget(header, held)
    kept = held[1] & sum(1 << capability for capability in _KEPT)
    if libc.capset(header, (ctypes.c_uint32 * 6)(kept, kept, kept)):
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
    for capability in _KEPT:  # for its children, such as pg_dump
        _prctl(_PR_CAP_AMBIENT, _PR_CAP_AMBIENT_RAISE, capability)
