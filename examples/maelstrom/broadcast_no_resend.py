"""A broadcast with a bug: it says everything once, so what a partition swallows stays lost."""

from broadcast import Broadcast


class NoResend(Broadcast):
    def tick(self) -> None:
        super().tick()
        for unheard in self.unheard.values():
            unheard.clear()


if __name__ == "__main__":
    NoResend().run()
