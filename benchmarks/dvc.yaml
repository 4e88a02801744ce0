# Measures speed and size. From the checkout, on an idle machine: dvc repro benchmarks/dvc.yaml
# The databases are expected in data/; see experiments/README.md.
stages:
  benchmark:
    # Each benchmark, with the script that has it.
    foreach:
      first: commands.py
      commands: commands.py
      compare: commands.py
      predict: throughput.py
      record: throughput.py
      checks: throughput.py
      wavelet: kernels.py
      mu: kernels.py
      linking: linking.py
      store: headline.py
      headline: headline.py
      scale: scale.py
      cluster: scale.py
    do:
      wdir: ..
      cmd: python benchmarks/run.py --ptb data/ptb --ptbxl data/ptbxl ${key}
      deps:
        - data/ptb
        - data/ptbxl
        - benchmarks/${item}
        - benchmarks/run.py
        - benchmarks/timing.py
        - conf
        - src/beatshape
      outs:
        - benchmarks/results/${key}.csv: {cache: false}
