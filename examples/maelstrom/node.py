"""The little that every node here needs: read messages, dispatch them, and tick."""

import json
import os
import select
import sys
import time
from collections.abc import Callable
from typing import Any

Body = dict[str, Any]

TICK = 0.1  # seconds
NOT_SUPPORTED = 10
PRECONDITION_FAILED = 22


class Node:
    """A message of type T goes to the method on_T. All run on one thread."""

    def __init__(self) -> None:
        self.name = ""
        self.peers: list[str] = []

    def send(self, dest: str, kind: str, **fields: Any) -> None:
        message = {"src": self.name, "dest": dest, "body": {"type": kind, **fields}}
        sys.stdout.write(json.dumps(message) + "\n")
        sys.stdout.flush()

    def reply(self, src: str, request: Body, **fields: Any) -> None:
        self.send(src, request["type"] + "_ok", in_reply_to=request["msg_id"], **fields)

    def refuse(self, src: str, request: Body, code: int, text: str) -> None:
        self.send(src, "error", in_reply_to=request["msg_id"], code=code, text=text)

    def on_init(self, src: str, body: Body) -> None:
        self.name = body["node_id"]
        self.peers = [node for node in body["node_ids"] if node != self.name]
        self.reply(src, body)

    def on_unknown(self, src: str, body: Body) -> None:
        self.refuse(src, body, NOT_SUPPORTED, f"this node has no {body['type']}")

    def tick(self) -> None:
        """Runs every TICK seconds."""

    def run(self) -> None:
        unread = b""
        next_tick = time.monotonic() + TICK
        while True:
            if select.select([sys.stdin], [], [], max(next_tick - time.monotonic(), 0))[0]:
                data = os.read(sys.stdin.fileno(), 1 << 20)
                if not data:
                    return
                *lines, unread = (unread + data).split(b"\n")
                for message in map(json.loads, lines):
                    handle: Callable[[str, Body], None] = getattr(self, "on_" + message["body"]["type"], self.on_unknown)
                    handle(message["src"], message["body"])
            if time.monotonic() >= next_tick:
                self.tick()
                next_tick = time.monotonic() + TICK
