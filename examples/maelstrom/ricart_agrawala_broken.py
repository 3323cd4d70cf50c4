"""A lock with a bug: it defers requests only while inside, so two that wait permit each other."""

from ricart_agrawala import RicartAgrawala


class Broken(RicartAgrawala):
    def goes_first(self, theirs: tuple[int, str]) -> bool:
        return self.inside


if __name__ == "__main__":
    Broken().run()
