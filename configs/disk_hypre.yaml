# The paper's disk by the general method: KSP CG and BoomerAMG do the whole solve on the DMDA.
#
#   (1 - div Lambda grad) f = N sigma det(Lambda)^(1/4) W
#
#   mpirun -n 2 inoisy run disk_hypre.yaml --petsc-options "-ksp_monitor -ksp_view"
#
# Cost: about 10 seconds and 2 GB of memory. It needs a PETSc with hypre.
grid:
  t: {points: 128, range: [0, 100]}
  x: {points: 128, range: [-10, 10]}
  y: {points: 128, range: [-10, 10]}
model: {kind: disk}
field: {scheme: adapted}
solver: {engine: petsc, preconditioner: hypre}
