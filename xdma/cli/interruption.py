"""End the command at once on Ctrl-C or a signal to stop, without its scratch files.

Unwinding instead would wait for dask's threads, and can deadlock on netCDF's lock. And Python runs
a handler only when the main thread comes back from C, which a damaged file can prevent for good
(https://github.com/HDFGroup/hdf5/issues/1707). So another thread listens for the signals.
"""

from __future__ import annotations

import contextlib
import signal
import socket
import sys
import threading
from collections.abc import Collection, Iterator

from xdma._command_start import stop_at_once
from xdma.execution import scratch
from xdma.io.gridded.hdf5_lock import file_being_read
from xdma.labeled.wording.phrases import printable


@contextlib.contextmanager
def stop_at_once_on_signals() -> Iterator[None]:
    """Afterwards the signals are handled as they were before."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    names = ("SIGINT", "SIGTERM", "SIGHUP")
    known = [getattr(signal, name) for name in names if hasattr(signal, name)]
    # A signal that is ignored, as under nohup, stays ignored.
    numbers = [number for number in known if signal.getsignal(number) not in (signal.SIG_IGN, None)]
    reader, writer = socket.socketpair()
    writer.setblocking(False)
    listener = threading.Thread(target=_listen, args=(reader, numbers), daemon=True)
    listener.start()
    with reader, writer, contextlib.ExitStack() as stack:
        stack.callback(listener.join)
        stack.callback(writer.send, b"\0")
        stack.callback(signal.set_wakeup_fd, signal.set_wakeup_fd(writer.fileno()))
        for number in numbers:
            # The main thread only has to stand still, and write no output.
            earlier = signal.signal(number, lambda *_: listener.join())
            stack.callback(signal.signal, number, earlier)
        yield


def _listen(reader: socket.socket, numbers: Collection[int]) -> None:
    """Python writes the number of each signal to the socket. A zero ends the watch."""
    while number := reader.recv(1)[0]:
        if number in numbers:
            path = file_being_read()
            try:
                scratch.close_all()
                sys.stdout.flush()
            finally:
                stop_at_once("" if path is None else printable(f" while reading {path}"))
