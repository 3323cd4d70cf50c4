"""Ricart and Agrawala's lock: ask everyone, and enter once all have agreed.

A node holds back its permit while it is inside, or while it waits with an earlier request.
Requests are sent again until they are answered, and a permit names the request that it is
for, so lost, late and repeated messages do no harm.
"""

from dataclasses import dataclass

from node import PRECONDITION_FAILED, Body, Node


@dataclass
class Claim:
    """An acquire that has not been released."""

    client: str
    acquire: Body


class RicartAgrawala(Node):
    def __init__(self) -> None:
        super().__init__()
        self.clock = 0
        self.stamp: int | None = None  # of this node's request, while it waits or is inside
        self.missing: set[str] = set()  # the peers whose permits it still needs
        self.deferred: set[tuple[int, str]] = set()  # the requests that it holds back
        self.claims: list[Claim] = []  # the first gets the lock
        self.inside = False

    # The algorithm.

    def request(self) -> None:
        self.clock += 1
        self.stamp, self.missing = self.clock, set(self.peers)
        self.tick()
        self.enter_if_permitted()

    def tick(self) -> None:
        for peer in self.missing:
            self.send(peer, "request", stamp=self.stamp)

    def on_request(self, src: str, body: Body) -> None:
        self.clock = max(self.clock, body["stamp"])
        if self.goes_first((body["stamp"], src)):
            self.deferred.add((body["stamp"], src))
        else:
            self.send(src, "permit", stamp=body["stamp"])

    def goes_first(self, theirs: tuple[int, str]) -> bool:
        return self.stamp is not None and (self.inside or (self.stamp, self.name) < theirs)

    def on_permit(self, src: str, body: Body) -> None:
        if body["stamp"] == self.stamp and src in self.missing:
            self.missing.remove(src)
            self.enter_if_permitted()

    def enter_if_permitted(self) -> None:
        if self.missing:
            return
        self.inside = True
        if self.claims:
            self.reply(self.claims[0].client, self.claims[0].acquire)
        else:
            self.leave()  # whoever asked has given up

    def leave(self) -> None:
        self.stamp, self.inside = None, False
        for stamp, peer in self.deferred:
            self.send(peer, "permit", stamp=stamp)
        self.deferred.clear()
        if self.claims:
            self.request()

    # The clients.

    def on_acquire(self, src: str, body: Body) -> None:
        self.claims.append(Claim(src, body))
        if self.stamp is None:
            self.request()

    def on_release(self, src: str, body: Body) -> None:
        held = self.inside and self.claims[0].acquire["claim"] == body["claim"]
        self.claims = [claim for claim in self.claims if claim.acquire["claim"] != body["claim"]]
        if held:
            self.leave()
            self.reply(src, body)
        else:
            self.refuse(src, body, PRECONDITION_FAILED, "not held")


if __name__ == "__main__":
    RicartAgrawala().run()
