"""The work of ``ecgstream evaluate``."""

import json
import signal
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

from ecgstream.cli.work.given import chosen_methods, make_setup
from ecgstream.display.console import check_output_is_open, print_table, progress
from ecgstream.display.notes import say
from ecgstream.errors import EcgStreamError, import_extra
from ecgstream.evaluation.records import Protocol, annotated_records, score_record
from ecgstream.evaluation.score import EC57_SKIP_S, Score
from ecgstream.evaluation.trigger_score import TriggerScore
from ecgstream.live.setup import Setup

Rows = list[tuple[str, dict[str, Any]]]

# Each figure's heading and format.
COUNT_COLUMNS = {
    "beats": ("beats", "d"), "fp": ("false", "d"), "fn": ("missed", "d"),
    "se": ("Se %", ".2f"), "ppv": ("PPV %", ".2f"), "f1": ("F1 %", ".2f"),
}  # fmt: skip
TRIGGER_COLUMNS = COUNT_COLUMNS | {
    "delay_p1_ms": ("delay\np1 ms", ".0f"),
    "delay_median_ms": ("delay\np50 ms", ".0f"), "delay_p99_ms": ("delay\np99 ms", ".0f"),
    "jitter_ms": ("jitter\nms", ".1f"), "on_t_wave": ("on a\nT wave", "d"),
}  # fmt: skip
COLUMNS = COUNT_COLUMNS | {
    "error_p95_ms": ("error\np95 ms", ".0f"),
    "delay_median_ms": ("delay\np50 ms", ".0f"), "delay_p99_ms": ("delay\np99 ms", ".0f"),
    "v_se": ("V\nSe %", ".1f"), "v_ppv": ("V\nPPV %", ".1f"),
    "af_se": ("AF\nSe %", ".1f"), "af_ppv": ("AF\nPPV %", ".1f"),
}  # fmt: skip


def run(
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
    check_output_is_open()
    import_extra("wfdb", "wfdb", "evaluate")
    headers = annotated_records(folder, annotator, records)
    setup = make_setup(given)
    protocol = Protocol(annotator, EC57_SKIP_S * ec57, annotated_only)
    chosen = chosen_methods(methods, ["adaptive"])
    say(f"scoring channel {setup.channel or 0} of {len(headers)} records; --channel picks another")
    scores, triggers = _score_all(headers, chosen, setup, protocol, jobs)

    results = {method: _figures(by_record, Score()) for method, by_record in scores.items()}
    trigger = {"trigger": _figures(triggers, TriggerScore())} if setup.trigger else {}
    if form == "json":
        print(json.dumps(results | trigger, indent=1))
    elif any(scores.values()):
        _print_methods(results)
        if trigger:
            print()
            _print_rows("The trigger", "record", _by_record(trigger["trigger"]), TRIGGER_COLUMNS)
    sys.exit(sum(map(len, scores.values())) < len(chosen) * len(headers))


def _score_all(
    headers: list[Path], methods: list[str], setup: Setup, protocol: Protocol, jobs: int
) -> tuple[dict[str, dict[str, Score]], dict[str, TriggerScore]]:
    """Each method's scores and the trigger's, by record. One that fails is told and left out."""
    scores: dict[str, dict[str, Score]] = {method: {} for method in methods}
    triggers = {}
    setups = dict.fromkeys(methods, replace(setup, trigger=False)) | {methods[0]: setup}
    pool = ProcessPoolExecutor(
        jobs, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN)
    )
    try:
        tasks = [
            (method, header.stem, pool.submit(score_record, header, method, own, protocol))
            for (method, own), header in product(setups.items(), headers)
        ]
        with progress() as bar:
            for method, record, future in bar.track(tasks, description="scoring"):
                try:
                    scores[method][record], fired = future.result()
                except EcgStreamError as error:
                    say(f"error: {error}")
                    continue
                if setups[method].trigger:
                    triggers[record] = fired
    finally:
        pool.shutdown(cancel_futures=True)
    return scores, triggers


def _figures(by_record: dict[str, Any], nothing: Score | TriggerScore) -> dict[str, Any]:
    return {
        "records": {name: score.figures() for name, score in by_record.items()},
        "gross": sum(by_record.values(), nothing).figures(),
    }


def _by_record(result: dict[str, Any]) -> Rows:
    return [*result["records"].items(), ("gross", result["gross"])]


def _print_rows(title: str, key: str, rows: Rows, columns: dict[str, tuple[str, str]]) -> None:
    cells: list[list[object]] = [
        [name, *(None if row[k] is None else format(row[k], f) for k, (_, f) in columns.items())]
        for name, row in rows
    ]
    print_table(title, [key, *(head for head, _ in columns.values())], cells)


def _print_methods(results: dict[str, Any]) -> None:
    if len(results) == 1:
        _print_rows("", "record", _by_record(*results.values()), COLUMNS)
    else:
        _print_rows("", "method", [(m, result["gross"]) for m, result in results.items()], COLUMNS)
    print()
    for method, result in results.items():
        print(
            "{method}: {vf_in_time} of {vf_episodes} flutter or fibrillation episodes raised "
            "within 10 s; {false_vf} false vf, {false_asystole} false asystole".format(
                method=method, **result["gross"]
            )
        )
