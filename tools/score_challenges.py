"""Score AF flags on cinc2017's test half, and alarms on cinc2015: figures of docs/rhythm.md."""

import os

import click

from training import challenges, corpus


@click.command(help=__doc__)
@click.argument("data", type=click.Path(exists=True, file_okay=False))
def main(data: str) -> None:
    os.environ["ECGSTREAM_DATA"] = data
    unseen = [
        name for name in corpus.names("cinc2017") if not corpus.may_train_on("cinc2017", name)
    ]
    print("cinc2017, even records, flagged as AF:")
    print(" ", challenges.af_flags(corpus.read("cinc2017", name) for name in unseen))
    print("cinc2015 (training data), asystole and rate alarms raised:")
    print(" ", challenges.alarms_repeated(corpus.Corpus().records("cinc2015")))


if __name__ == "__main__":
    main()
