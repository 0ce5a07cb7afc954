import json
import signal
import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path
from typing import Any

import click

from ecgstream.cli import options
from ecgstream.cli.console import print_table, progress
from ecgstream.errors import EcgStreamError, import_extra
from ecgstream.evaluation.records import Protocol, annotated_records, score_record
from ecgstream.evaluation.score import EC57_SKIP_S, Score
from ecgstream.live.terminal import say

# Each figure's heading and format.
COLUMNS = {
    "beats": ("beats", "d"), "fp": ("false", "d"), "fn": ("missed", "d"),
    "se": ("Se %", ".2f"), "ppv": ("PPV %", ".2f"), "f1": ("F1 %", ".2f"),
    "error_p95_ms": ("error\np95 ms", ".0f"),
    "delay_median_ms": ("delay\np50 ms", ".0f"), "delay_p99_ms": ("delay\np99 ms", ".0f"),
    "v_se": ("V\nSe %", ".1f"), "v_ppv": ("V\nPPV %", ".1f"),
    "af_se": ("AF\nSe %", ".1f"), "af_ppv": ("AF\nPPV %", ".1f"),
}  # fmt: skip


@click.command()
@click.argument("folder", type=options.PATH)
@click.option("--records", metavar="A,B,...|DS2", help="Only these records.")
@click.option("--annotator", default="atr", show_default=True, help="The annotation files' ending.")
@click.option("--ec57", is_flag=True, help="Skip each record's first five minutes, as EC57 does.")
@click.option("--annotated-only", is_flag=True, help="Score from the first label to the last.")
@click.option("--jobs", type=click.IntRange(1, 61), default=1, help="Records to score at once.")
@click.option("--format", "form", type=click.Choice(["table", "json"]), default="table")
@options.channel
@options.mains
@options.methods
@options.settings
def evaluate(
    folder: Path,
    records: str | None,
    annotator: str,
    ec57: bool,
    annotated_only: bool,
    jobs: int,
    form: str,
    methods: tuple[str, ...],
    **given: Any,
) -> None:
    """Score beats, labels and episodes against a FOLDER of annotated WFDB records."""
    import_extra("wfdb", "wfdb", "evaluate")
    headers = annotated_records(folder, annotator, records)
    setup = options.make_setup(given)
    protocol = Protocol(annotator, EC57_SKIP_S * ec57, annotated_only)
    scores: dict[str, dict[str, Score]] = {
        m: {} for m in options.chosen_methods(methods, ["adaptive"])
    }

    say(f"scoring channel {setup.channel or 0} of {len(headers)} records; --channel picks another")
    tasks = list(product(scores, headers))
    pool = ProcessPoolExecutor(
        jobs, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN)
    )
    try:
        futures = [pool.submit(score_record, h, method, setup, protocol) for method, h in tasks]
        with progress() as bar:
            for (method, header), future in bar.track(
                list(zip(tasks, futures, strict=True)), description="scoring"
            ):
                try:
                    scores[method][header.stem] = future.result()
                except EcgStreamError as error:
                    say(f"error: {error}")
    finally:
        pool.shutdown(cancel_futures=True)

    results = {
        method: {
            "records": {name: score.figures() for name, score in by_record.items()},
            "gross": sum(by_record.values(), Score()).figures(),
        }
        for method, by_record in scores.items()
    }
    if form == "json":
        print(json.dumps(results, indent=1))
    elif any(scores.values()):
        _print_tables(results)
    sys.exit(sum(map(len, scores.values())) < len(tasks))


def _print_tables(results: dict[str, Any]) -> None:
    if len(results) == 1:
        (result,) = results.values()
        title, rows = "record", [*result["records"].items(), ("gross", result["gross"])]
    else:
        title, rows = "method", [(method, result["gross"]) for method, result in results.items()]
    cells: list[list[object]] = [
        [name, *(None if row[k] is None else format(row[k], f) for k, (_, f) in COLUMNS.items())]
        for name, row in rows
    ]
    print_table("", [title, *(head for head, _ in COLUMNS.values())], cells)
    print()
    for method, result in results.items():
        print(
            "{method}: {vf_in_time} of {vf_episodes} flutter or fibrillation episodes raised "
            "within 10 s; {false_vf} false vf, {false_asystole} false asystole".format(
                method=method, **result["gross"]
            )
        )
