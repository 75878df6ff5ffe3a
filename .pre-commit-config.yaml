# The quick checks of .ci/run, with the tools of the `lint` extra. Set up: pre-commit install
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: ruff check --fix --force-exclude
        language: system
        types_or: [python, jupyter]
      - id: ruff-format
        name: ruff format
        entry: ruff format --force-exclude
        language: system
        types_or: [python, jupyter]
      - id: lint-imports
        name: import contracts
        entry: lint-imports
        language: system
        files: ^(xdma/|pyproject.toml)
        pass_filenames: false
      - id: mypy
        name: mypy
        entry: mypy
        language: system
        files: ^(xdma/|pyproject.toml)
        pass_filenames: false
