"""A set in whichever Redis the Sentinel of this client's node takes for the primary."""

import json
import os
from typing import Any

from resp import Json, Redis, serve

nodes = json.loads(os.environ["SQUALL_NODES"])
mine = next(node for node in nodes if node["name"] == os.environ["SQUALL_NODE"])
sentinel = Redis(mine["ports"]["26379"])
# A Sentinel knows the servers by their addresses in the cluster.
servers = {node["ip"]: Redis(node["addr"]) for node in nodes}


def perform(op: Json) -> Any:
    ip, _ = sentinel.call("SENTINEL", "get-master-addr-by-name", "main")
    if op["f"] == "read":
        return [int(element) for element in servers[ip].call("SMEMBERS", "set")]
    servers[ip].call("SADD", "set", op["value"])
    return op["value"]


serve(perform)
