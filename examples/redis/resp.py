"""As much of Redis's protocol, and of Squall's, as the clients here need."""

import json
import socket
import sys
from collections.abc import Callable
from typing import Any

Json = dict[str, Any]


class Refused(Exception):
    """The operation did not happen."""


class Redis:
    """A connection to host:port, made when it is first needed."""

    def __init__(self, address: str) -> None:
        self.host, self.port = address.rsplit(":", 1)
        self.stream: Any = None

    def call(self, *words: Any) -> Any:
        try:
            if not self.stream:
                self.stream = socket.create_connection((self.host, int(self.port))).makefile("rwb")
            parts = "".join(f"${len(str(word).encode())}\r\n{word}\r\n" for word in words)
            self.stream.write(f"*{len(words)}\r\n{parts}".encode())
            self.stream.flush()
            return self.read()
        except OSError:
            self.stream = None
            raise

    def read(self) -> Any:
        line = self.stream.readline().decode()
        if not line.endswith("\r\n"):
            raise ConnectionError("the server hung up")
        kind, rest = line[0], line[1:-2]
        if kind == "-":
            raise Refused(rest)
        if kind == "+":
            return rest
        if kind == ":":
            return int(rest)
        if int(rest) < 0:
            return None
        if kind == "$":
            return self.stream.read(int(rest) + 2)[:-2].decode()
        return [self.read() for _ in range(int(rest))]


def serve(perform: Callable[[Json], Any]) -> None:
    """Answers Squall's operations, one a line, with what perform returns or raises."""
    for line in sys.stdin:
        try:
            outcome = {"type": "ok", "value": perform(json.loads(line))}
        except Refused as error:
            outcome = {"type": "fail", "error": str(error)}
        except OSError as error:
            outcome = {"type": "info", "error": str(error)}
        print(json.dumps(outcome), flush=True)
