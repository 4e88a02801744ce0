"""Simulation."""

import numpy as np

from beatshape import simulate

# %% simulate.simulate_record
record = simulate.simulate_record(patient=3, site="inferior", heart_rate=72)
print(record.signal.shape, record.site, record.simulated)

# %% simulate.generate
lead, r_times = simulate.generate(simulate.Cycle.build(), duration=3)
print(lead.shape, r_times.round(2))

# %% simulate.Cycle
cycle = simulate.Cycle.build(amplitudes=(0.1, -0.1, 1.2, -0.2, 0.0, 0.4), heart_rate=70)
print([round(wave.centre, 2) for wave in cycle.waves])

# %% simulate.Wave
print(np.round(simulate.Wave(amplitude=0.3, centre=0.5, rise=0.045, fall=0.03).span, 3))

# %% simulate.Distortion
uneven = simulate.Distortion(period=0.1)
print(np.diff(simulate.generate(simulate.Cycle.build(), 5, distortion=uneven)[1]).round(2))

# %% simulate.Noise
hum = simulate.Noise(mains=0.2, mains_frequency=60)
print(simulate.simulate_record(noise=hum).signal.shape)

# %% simulate.soliton_beat
print(simulate.soliton_beat(np.linspace(0, 0.8, 400), "soliton").shape)

# %% simulate.soliton_record
print(simulate.soliton_record("soliton", duration=5).signal.shape)

# %% simulate.telegraph
print(simulate.telegraph(rate=2, duration=2, fs=5))
