"""The statistics: which samples to take, and what they say. No I/O, clock or Dask."""

from amimc.estimator.controller import Controller
from amimc.estimator.diagnosis import diagnose
from amimc.estimator.results import Diagnosis, History, Progress, Summary

__all__ = ["Controller", "Diagnosis", "History", "Progress", "Summary", "diagnose"]
