"""What a user's own program would write down as it works. It outlives the process, as the journal does."""

import json


class Diary:
    """One process's file. The process appends to it, and its parent follows."""

    def __init__(self, path):
        self.path, self.entries, self._read = path, [], 0
        path.touch()

    def follow(self):
        """Take in the whole lines written since last time. A kill may have cut the last one short."""
        with self.path.open("rb") as file:
            file.seek(self._read)
            *lines, _ = file.read().split(b"\n")
        self._read += sum(len(line) + 1 for line in lines)
        self.entries += map(json.loads, lines)

    def of(self, kind):
        return [values for found, *values in self.entries if found == kind]


def writer(file):
    return lambda *entry: file.write(json.dumps(entry, default=str).encode() + b"\n")
