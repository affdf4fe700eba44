"""The Python interface: joins a campaign or a model to a runner and a store."""
