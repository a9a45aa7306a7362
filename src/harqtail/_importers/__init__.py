"""From gNB configurations and logs to a scenario."""
