# `make hooks` installs these. They run the project's own tools, at the versions in constraints.txt.
default_install_hook_types: [pre-commit, pre-push]
repos:
  - repo: local
    hooks:
      - id: format
        name: ruff
        entry: make --silent format
        language: system
        types: [python]
        pass_filenames: false
        stages: [pre-commit]
      - id: lint
        name: ruff, mypy and import-linter
        entry: make --silent lint
        language: system
        pass_filenames: false
        always_run: true
        stages: [pre-push]
