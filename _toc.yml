format: jb-book
root: chapters/index
parts:
  - caption: The paper
    numbered: 1
    chapters:
      - file: chapters/model
      - file: chapters/simulations
      - file: chapters/stationary
      - file: chapters/dual-control
      - file: chapters/population-control
      - file: chapters/strategy
      - file: chapters/discussion
  - caption: Beyond the paper
    numbered: 1
    chapters:
      - file: chapters/exact-risk
      - file: chapters/when-to-intervene
      - file: chapters/own-model
      - file: chapters/two-patches
  - caption: Your own population
    numbered: 1
    chapters:
      - file: chapters/form
      - file: chapters/your-population
      - file: chapters/census
      - file: chapters/releases
  - caption: Reference
    chapters:
      - file: chapters/notation
      - file: chapters/claims
      - file: chapters/census-method
      - file: chapters/census-files
      - file: chapters/api
      - file: chapters/references
