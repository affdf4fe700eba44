#!/bin/bash
#SBATCH --job-name=amimc-aluminium
#SBATCH --ntasks=1
#SBATCH --mem=2G
#SBATCH --time=00:30:00
#
# The aluminium campaign's controller, which starts worker jobs and continues itself at its walltime.
# With amimc on the PATH, in a folder that the nodes share:
#
#   sbatch jobs/aluminium.sbatch [options of amimc run]
#
# AMIMC_CAMPAIGN and AMIMC_PROFILE select other files.
exec amimc submit "${AMIMC_CAMPAIGN:-jobs/aluminium.yaml}" --cluster "${AMIMC_PROFILE:-slurm}" --here "$@"
