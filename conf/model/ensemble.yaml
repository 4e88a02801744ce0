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
learned_columns: true # false leaves out μ and the common types: quicker, and no patient's beats are saved
batches_from: 30000 # from this many training records on, features are read in batches and binned
random_state: ${seed}
