site_name: simest
site_description: Self-tests, bootstraps and management strategy evaluation for fisheries stock assessments
strict: true
use_directory_urls: false  # so that the site also opens from a disk
hooks: [tools/site_layout.py, tools/site_math.py]
watch: [README.md, CONTRIBUTING.md, benchmarks/README.md, reports]
theme:
  name: readthedocs
  highlightjs: false  # it would come from the network
extra_css: [docs/site.css]
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - simest: README.md
  - Tutorials:
      - Self-test your SS3 model: docs/tutorial-selftest.md
      - Your own stock from a spreadsheet: docs/tutorial-stock.md
      - Your first MSE: docs/tutorial-mse.md
      - A commission's study: docs/tutorial-commission.md
      - A stock with only catches: docs/tutorial-data-limited.md
      - Add a part: docs/extending.md
  - Guide:
      - Coming from SS3, ss3sim or iSCAM: docs/coming-from.md
      - docs/fitting.md
      - docs/scenarios.md
      - docs/data-limited.md
      - docs/fleets.md
      - docs/advice.md
      - docs/diagnostics.md
      - docs/results.md
      - docs/python.md
      - docs/runs.md
      - docs/upgrading.md
  - Models:
      - The native format: docs/models.md
      - docs/input.md
      - docs/size.md
      - docs/forecasts.md
      - docs/production.md
      - docs/ss3.md
      - docs/iscam.md
      - docs/random-effects.md
  - Reference:
      - docs/glossary.md
      - docs/equations.md
      - Keys of a model: docs/model-keys.md
      - Parts: docs/parts.md
      - Data: docs/data.md
      - Keys of a scenario: docs/scenario-keys.md
      - Commands: docs/commands.md
      - Python names: docs/api.md
  - Evidence:
      - docs/validation.md
      - docs/verification.md
      - docs/performance.md
      - docs/limits.md
  - Studies:
      - reports/forty_ten.md
      - reports/ices_rule.md
      - reports/misspecified_mortality.md
      - reports/estimating_mortality.md
      - reports/structure_cross_test.md
      - reports/red_snapper_rebuilding.md
      - reports/reef_sectors.md
      - reports/two_stock_choke.md
      - reports/red_snapper_paper.md
      - reports/li2021.md
      - reports/appendix_b.md
  - Development:
      - CONTRIBUTING.md
      - docs/architecture.md
      - benchmarks/README.md
