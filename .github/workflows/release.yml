# Publishes the bundle for a tag. This workflow has never been run.
name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: write

jobs:
  bundle:
    strategy:
      matrix:
        # The commands run on the system that built them or a later one, so the Linux runner is an old one.
        runner: [ubuntu-22.04, macos-14]
    runs-on: ${{ matrix.runner }}
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install && rustup target add x86_64-unknown-linux-gnu
      - run: make release
      - uses: actions/upload-artifact@v4
        with: {name: "${{ matrix.runner }}", path: dist/postern-bundle-*}

  publish:
    needs: bundle
    runs-on: ubuntu-latest
    steps:
      - uses: actions/download-artifact@v4
        with: {merge-multiple: true}
      - run: gh release create "$GITHUB_REF_NAME" postern-bundle-* --repo "$GITHUB_REPOSITORY" --generate-notes
        env: {GH_TOKEN: "${{ github.token }}"}
