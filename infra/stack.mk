# The commands that act on a stack in AWS, for the checkout's Makefile and the bundle's. The including file sets
# INFRA to the `postern-infra` command, and INFRA_NEEDS and DEPLOY_NEEDS to the targets that must come first.

PYTHON ?= python3

export SAM_CLI_TELEMETRY := 0
export __SAM_CLI_APP_DIR := $(CURDIR)/.tools/sam

need = command -v $(1) >/dev/null || { echo "Postern needs $(2), and \`$(1)\` is not on PATH." >&2; exit 1; }
tools = $(foreach name,$(1),.tools/$(name)/installed)

.PHONY: help deploy check-deploy backup restore destroy rotate-signing-secret rotate-root-key

help:
	@awk -F ':.*## ' '/^[a-z0-9-]+:.*## / { printf "make %-23s %s\n", $$1, $$2 }' $(MAKEFILE_LIST)

deploy: $(call tools,sam) $(INFRA_NEEDS) $(DEPLOY_NEEDS) ## Deploy to your AWS account (SENDER, STACK, PARAMETERS)
restore: $(call tools,sam) $(INFRA_NEEDS) $(DEPLOY_NEEDS) ## Deploy a new stack from a backup (BACKUP, STACK)
check-deploy: $(call tools,sam) $(INFRA_NEEDS) ## Try the deployed stack from outside
backup: $(call tools,sam) $(INFRA_NEEDS) ## Save the table, the files and the secrets (BACKUP)
destroy: $(call tools,sam) $(INFRA_NEEDS) ## Delete the stack and all its data, after asking
rotate-signing-secret: $(call tools,sam) $(INFRA_NEEDS) ## Sign with a new secret; old links work unless FORGET=1
rotate-root-key: $(call tools,sam) $(INFRA_NEEDS) ## Replace the root key

deploy restore check-deploy backup destroy rotate-signing-secret rotate-root-key:
	@exec $(INFRA) $@

# One environment per tool, because SAM and the emulator each pin their own botocore. The date in
# metadata.json stops SAM from looking for a newer version than the pinned one.
.tools/%/installed: infra/tools/%.txt
	@$(call need,$(PYTHON),Python 3)
	@$(PYTHON) -c 'import ensurepip, sys; sys.exit(sys.version_info < (3, 10))' 2>/dev/null \
		|| { echo "Postern needs Python 3.10 or later, with its venv module." >&2; exit 1; }
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install --quiet --disable-pip-version-check --requirement $<
	@$(if $(filter sam,$*),echo '{"lastVersionCheck": 32503680000.0}' > $(@D)/metadata.json)
	@touch $@
