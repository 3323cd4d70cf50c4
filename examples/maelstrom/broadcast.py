"""Broadcast by gossip: tell each neighbour what is new, until it says that it has heard."""

from node import Body, Node


class Broadcast(Node):
    def __init__(self) -> None:
        super().__init__()
        self.seen: set[int] = set()
        self.unheard: dict[str, set[int]] = {}  # what each neighbour has yet to acknowledge

    def on_topology(self, src: str, body: Body) -> None:
        self.unheard = {neighbour: set(self.seen) for neighbour in body["topology"][self.name]}
        self.reply(src, body)

    def on_broadcast(self, src: str, body: Body) -> None:
        self.learn(src, {body["message"]})
        self.reply(src, body)

    def on_read(self, src: str, body: Body) -> None:
        self.reply(src, body, messages=sorted(self.seen))

    def on_gossip(self, src: str, body: Body) -> None:
        self.learn(src, set(body["messages"]))
        self.send(src, "heard", messages=body["messages"])

    def on_heard(self, src: str, body: Body) -> None:
        self.unheard.get(src, set()).difference_update(body["messages"])

    def learn(self, src: str, messages: set[int]) -> None:
        new = messages - self.seen
        self.seen |= new
        for neighbour, unheard in self.unheard.items():
            if neighbour != src:
                unheard |= new

    def tick(self) -> None:
        for neighbour, unheard in self.unheard.items():
            if unheard:
                self.send(neighbour, "gossip", messages=sorted(unheard))


if __name__ == "__main__":
    Broadcast().run()
