#!/bin/bash
#SBATCH --job-name=amimc-titanium
#SBATCH --ntasks=1
#SBATCH --mem=2G
#SBATCH --time=00:30:00
#
# The titanium campaign's controller, which starts worker jobs and continues itself at its walltime.
# With amimc on the PATH, in a folder that the nodes share:
#
#   sbatch jobs/titanium.sbatch [options of amimc run]
#
# AMIMC_CAMPAIGN and AMIMC_PROFILE select other files.
exec amimc submit "${AMIMC_CAMPAIGN:-jobs/titanium.yaml}" --cluster "${AMIMC_PROFILE:-slurm}" --here "$@"
