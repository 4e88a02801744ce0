"""The arguments of the commands that take Hydra overrides, such as run and compare."""

import argparse

_OVERRIDES_HELP = """\
examples:
  beatshape {0} data=ptb data.root=DIR output=OUT
  beatshape {0} data=folder data.root=DIR data.target=COLUMN
  beatshape {0} data=folder data.root=DIR data.target=died \\
      data.time=days data.horizon=365
  beatshape {0} features=topology+phase model=svm evaluation.repeats=5
  beatshape {0} --multirun model=logistic,svm

settings that choose among options, as in model=svm:
  data        simulated (default), ptb, ptbxl, folder, challenge
  test        a second database, on which the model is tested
  extra       a database that is added to every training set
  features    join several with +, as in clinical+rhythm
              sets: lean (default), full, compact, shapes, all
              the five methods: topology, spiral, knmk, phase, skeleton
              only as published: papers, topology_paper and so on
              others: clinical, criteria, injury, stemi, variation,
                rhythm, beat_to_beat, change, waveform, wavelet,
                minirocket, demographics
              your own columns: covariates, table
  model       auto (default), ensemble, territories, blend, extra_trees,
              gradient_boosting, logistic, svm, lda, knn, stack,
              lead_vote, ridge, resnet, score, cox
  evaluation  kfold (default), leave_one_out, official, by_group,
              by_date, given
  search      models (default), full
  tracking    local (default), server, none
  compute     local (default), dask
  experiment  quick, limb_leads, lead_ii, transfer, leaderboard

'--cfg job' prints every setting with its value."""

_VALIDATE_HELP = """\
examples:
  beatshape validate data=folder data.root=DIR data.target=COLUMN target=MI
  beatshape validate data=ptb trained=outputs/mine
  beatshape validate data=ptb trained=[outputs/mine,shipped]
  beatshape validate data=ptb recalibrate=true decision.sensitivity=0.9

keys:
  trained      the output folder of a run, or a list of them;
               by default the model that comes with beatshape
  target       which of the model's targets to score against the
               data's outcome, if their names differ
  recalibrate  also save a copy of the model that is calibrated
               to this data

The settings data, evaluation, tracking and compute are as for run."""


def add_options(commands: dict[str, argparse.ArgumentParser]) -> None:
    for name in ("run", "compare", "tune", "screen", "validate"):
        commands[name].epilog = (
            _VALIDATE_HELP if name == "validate" else _OVERRIDES_HELP.format(name)
        )
        add = commands[name].add_argument
        add(
            "overrides",
            nargs="*",
            metavar="KEY=VALUE",
            help="settings to change, as Hydra overrides",
        )
        add(
            "-m",
            "--multirun",
            action="store_true",
            help="run one job for each combination of comma-separated values",
        )
        add("-c", "--cfg", choices=("job", "hydra", "all"), help="print the configuration and stop")
        add(
            "--config-dir",
            action="append",
            default=[],
            metavar="DIR",
            help="a folder with your own Hydra configs",
        )
