# @package _global_
beats:
  leads: [II]
