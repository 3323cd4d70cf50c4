"""A lock in one Redis: a key that holds the claim, and expires after ten seconds."""

import os
from typing import Any

from resp import Json, Redis, Refused, serve

DELETE_IF_MINE = "return redis.call('get', KEYS[1]) == ARGV[1] and redis.call('del', KEYS[1])"

redis = Redis(os.environ["SQUALL_ADDR"])


def perform(op: Json) -> Any:
    claim = op["value"]
    if op["f"] == "acquire":
        if not redis.call("SET", "lock", claim, "NX", "PX", 10_000):
            raise Refused("the lock is taken")
    elif not redis.call("EVAL", DELETE_IF_MINE, 1, "lock", claim):
        raise Refused("the claim did not hold the lock")
    return claim


serve(perform)
