defaults:
  - shapes
  - rhythm
