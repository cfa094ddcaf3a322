"""The CEC suites, evaluated a generation at a time from the data in the `cec` extra's packages."""
