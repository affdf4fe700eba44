"""Workers and controllers as jobs of SLURM, PBS Pro or Torque."""
