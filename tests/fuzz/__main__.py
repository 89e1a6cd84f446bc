"""Fuzzes the framer, the decoders and the session engine: `pip install atheris`, then `python -m tests.fuzz`.

It stops at the first input that breaks a rule in targets.py, runs for too long or takes too much memory, and saves it
in the folder. Mend the fault, and keep the case in tests/fix/test_hostile_bytes.py.
"""

import argparse
import sys
import tempfile
from pathlib import Path


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.fuzz", description=__doc__)
    parser.add_argument("--seconds", type=int, default=600)
    parser.add_argument("--folder", type=Path, help="for the corpus and the finds; a later run carries on from it")
    options = parser.parse_args()
    try:
        import atheris
    except ImportError:
        parser.error("atheris is not installed: pip install atheris")
    with atheris.instrument_imports(include=["member_sdk"]):
        from tests.fuzz.seeds import seeds, words
        from tests.fuzz.targets import run

    folder = options.folder or Path(tempfile.mkdtemp(prefix="member-sdk-fuzz-"))
    corpus, dictionary = folder / "corpus", folder / "words"
    corpus.mkdir(parents=True, exist_ok=True)
    for index, seed in enumerate(seeds()):
        (corpus / f"seed-{index}").write_bytes(seed)
    dictionary.write_text("".join(f'"{word}"\n' for word in words()))
    flags = {
        "max_total_time": options.seconds,
        "max_len": 2048,
        "timeout": 20,
        "rss_limit_mb": 1024,
        "dict": dictionary,
        "artifact_prefix": f"{folder}/",
        "print_final_stats": 1,
    }
    atheris.Setup([sys.argv[0], str(corpus), *(f"-{name}={value}" for name, value in flags.items())], run)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
