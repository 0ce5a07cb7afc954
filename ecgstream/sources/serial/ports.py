"""Lists and opens serial ports, through pyserial."""

import errno
import sys
from typing import Any, NamedTuple

from ecgstream.errors import EcgStreamError, import_extra

PURPOSE = "a serial port"


class Port(NamedTuple):
    name: str
    description: str
    serial_number: str | None


def list_ports() -> list[Port]:
    found = import_extra("serial.tools.list_ports", "serial", PURPOSE).comports()
    return sorted(Port(p.device, p.description.replace("n/a", ""), p.serial_number) for p in found)


def open_port(name: str, baud: int, **timeouts_s: float) -> Any:
    serial = import_extra("serial", "serial", PURPOSE)
    try:
        return serial.Serial(name, baud, exclusive=True, **timeouts_s)
    except (ValueError, OverflowError) as error:
        raise EcgStreamError(f"{name} cannot run at {baud} baud; check --baud") from error
    except OSError as error:
        raise EcgStreamError(_explanation(name, error)) from error


def read_some(port: Any) -> bytes:
    """Whatever has come, as soon as anything has; nothing once the port's timeout has passed."""
    return port.read(1) + port.read(port.in_waiting)


def _explanation(name: str, error: OSError) -> str:
    # On Windows, pyserial passes the cause on only as text, and a port in use is "denied".
    is_denied = error.errno in (errno.EACCES, errno.EPERM) or "PermissionError" in str(error)
    if error.errno in (errno.EBUSY, errno.EAGAIN) or (is_denied and sys.platform == "win32"):
        return f"{name} is busy; close the program that has it open, such as a serial monitor"
    if is_denied:
        return (
            f"no permission to open {name}; run  sudo usermod -aG dialout $USER  and log in again"
        )
    if error.errno == errno.ENOENT or "FileNotFoundError" in str(error):
        others = ", ".join(port.name for port in list_ports())
        return f"there is no port {name}; plug the device in" + f", or give {others}" * bool(others)
    return f"{name} is not a serial port that works; see  ecgstream devices"
