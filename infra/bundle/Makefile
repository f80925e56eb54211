# `make` alone lists the commands.

INFRA := bin/postern-infra
export POSTERN_BUNDLE := .

include infra/stack.mk
