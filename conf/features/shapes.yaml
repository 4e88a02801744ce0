defaults:
  - all
  - clinical
  - criteria
  - injury
  - variation
