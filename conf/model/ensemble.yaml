name: ensemble
_target_: beatshape.Ensemble
trees: 240
leaves: 16
learning_rate: 0.07
shortlist: 300 # columns for each forest, picked by a pilot forest; null gives it all
networks: 3
hidden: [384, 256]
epochs: 14
network_weight: 0.33
trees_only: [topology, spiral, knmk, skeleton]
learned_columns: true # μ and the common types; false is quicker, and saves no patient's beats
batches_from: 30000 # training records; so many are read from the store in batches, and binned
random_state: ${seed}
