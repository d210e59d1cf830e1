site_name: bathtub
site_description: Reliability engineering for Python
site_dir: build/manual
# So that the site can be opened from a folder, with no server.
use_directory_urls: false
exclude_docs: |
  *.py
  __pycache__
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections, navigation.tabs, search.highlight]
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn
markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - tables
  - toc: {permalink: true}
plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            docstring_style: null
            extensions: [docs/docstrings.py]
            filters: ["!^_", "^__getitem__$"]
            inherited_members: true
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_overloads: false
            show_root_full_path: false
            show_source: false
nav:
  - Start:
      - index.md
      - tutorial.md
  - How to:
      - Life data analysis:
          - how-to/read-data.md
          - how-to/weibull-analysis.md
          - how-to/weibayes.md
          - how-to/inspection-data.md
          - how-to/choose-a-distribution.md
          - how-to/groups.md
          - how-to/pooling.md
          - how-to/failure-modes.md
          - how-to/defective-subpopulation.md
          - how-to/bathtub-curve.md
          - how-to/returns-only.md
          - how-to/match-minitab.md
          - how-to/kaplan-meier.md
          - how-to/fleet-forecast.md
          - how-to/warranty.md
      - Comparing and regression:
          - how-to/compare-designs.md
          - how-to/life-regression.md
          - how-to/cox-regression.md
          - how-to/sn-curve.md
      - Degradation:
          - how-to/degradation.md
          - how-to/accelerated-degradation.md
          - how-to/destructive-degradation.md
          - how-to/remaining-life.md
      - Prior knowledge:
          - how-to/bayesian-update.md
          - how-to/priors.md
          - how-to/nonparametric-bayes.md
      - Tests:
          - how-to/success-run.md
          - how-to/sample-size.md
          - how-to/mtbf-test.md
          - how-to/sequential-test.md
          - how-to/pass-fail.md
          - how-to/accelerated-test-plan.md
          - how-to/accelerated-test.md
          - how-to/step-stress.md
          - how-to/htol-fit.md
          - how-to/estimator-study.md
      - Systems and design:
          - how-to/rbd.md
          - how-to/fta.md
          - how-to/event-trees.md
          - how-to/sil.md
          - how-to/availability.md
          - how-to/standby.md
          - how-to/system-bounds.md
          - how-to/redundancy.md
          - how-to/stress-strength.md
          - how-to/limit-states.md
      - Maintenance:
          - how-to/work-orders.md
          - how-to/compare-fleets.md
          - how-to/imperfect-repair.md
          - how-to/crow-amsaa.md
          - how-to/growth-from-counts.md
          - how-to/growth-planning.md
          - how-to/preventive-maintenance.md
          - how-to/block-replacement.md
          - how-to/spares.md
          - how-to/decisions.md
      - Results:
          - how-to/plots.md
          - how-to/report.md
          - how-to/save-and-test.md
          - how-to/command-line.md
  - Reference:
      - reference/glossary.md
      - reference/reading.md
      - reference/distributions.md
      - reference/formulas.md
      - reference/warranty-and-pooling.md
      - reference/regression.md
      - reference/design-and-renewals.md
      - reference/repairable.md
      - reference/degradation.md
      - reference/system-methods.md
      - reference/open-psa.md
      - reference/errors.md
      - reference/limits.md
      - reference/saved-format.md
      - Functions and classes:
          - reference/api/bathtub.md
          - reference/api/distributions.md
          - reference/api/inference.md
          - reference/api/nonparametric.md
          - reference/api/priors.md
          - reference/api/loss.md
          - reference/api/counts.md
          - reference/api/planning.md
          - reference/api/pooling.md
          - reference/api/warranty.md
          - reference/api/growth.md
          - reference/api/regression.md
          - reference/api/degradation.md
          - reference/api/accelerated.md
          - reference/api/strength.md
          - reference/api/systems.md
          - reference/api/decisions.md
          - reference/api/estimators.md
          - reference/api/study.md
          - reference/api/testing.md
          - reference/api/datasets.md
  - Explanation:
      - explanation/bounds.md
      - explanation/uncertainty.md
      - explanation/other-packages.md
      - explanation/upgrading.md
      - explanation/performance.md
      - explanation/sources.md
      - explanation/errata.md
      - explanation/architecture.md
