name: Test, build, install

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

defaults:
  run:
    shell: bash

jobs:
  popsim:
    name: ${{ matrix.os }}
    strategy:
      fail-fast: false
      matrix:
        # A Linux build runs where glibc is at least as new as the builder's, so that one is old.
        os: [ubuntu-22.04, windows-2022, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"

      - name: Install system packages
        if: runner.os == 'Linux'
        run: |
          sudo apt-get update
          sudo apt-get install --yes debootstrap debian-archive-keyring nsis
          sudo "$(command -v python)" -B -c 'import sys; sys.path.insert(0, "packaging")
          import system_packages; system_packages.provide_for_tests()'
      - name: Install NSIS
        if: runner.os == 'Windows'
        run: choco install nsis --yes --no-progress

      - name: Test
        run: |
          if [[ $RUNNER_OS == Linux ]]; then .ci/run; else python packaging/run.py test; fi
      - name: Build
        id: build
        if: ${{ !cancelled() }}
        run: python packaging/run.py build

      - name: Install and try on a minimal Debian
        if: ${{ !cancelled() && steps.build.outcome == 'success' && runner.os == 'Linux' }}
        run: sudo packaging/try_on_debian.sh

      - name: Install, try and remove on Windows
        if: ${{ !cancelled() && steps.build.outcome == 'success' && runner.os == 'Windows' }}
        shell: pwsh
        run: |
          function Run($program, $argument) {
            $code = (Start-Process $program $argument -Wait -PassThru).ExitCode
            if ($code) { throw "$program ended with $code" }
          }
          $folder = "$env:LOCALAPPDATA\Programs\PopSim"
          $traces = $folder, "HKCU:\Software\Classes\.popsim",
            "$env:APPDATA\Microsoft\Windows\Start Menu\Programs\PopSim.lnk"
          Run (Get-Item dist\PopSim-*-setup.exe).FullName /S
          if ((Test-Path $traces) -contains $false) { throw "Something was not installed" }
          $popsim = "$folder\popsim.exe".Replace("\", "/")
          & "$env:ProgramFiles\Git\bin\bash.exe" packaging/try_installed.sh $popsim dist/screenshots
          if ($LASTEXITCODE) { throw "The installed PopSim failed" }
          Run "$folder\popsimw.exe" self-test
          Run "$folder\uninstall-popsim.exe" /S
          if ((Test-Path $traces) -contains $true) { throw "Something was not removed" }

      - name: Install and try on macOS
        if: ${{ !cancelled() && steps.build.outcome == 'success' && runner.os == 'macOS' }}
        run: |
          hdiutil attach -nobrowse -mountpoint "$RUNNER_TEMP/image" dist/PopSim-*.dmg
          ditto "$RUNNER_TEMP/image/PopSim.app" /Applications/PopSim.app
          hdiutil detach "$RUNNER_TEMP/image"
          codesign --verify --deep --strict /Applications/PopSim.app
          packaging/try_installed.sh /Applications/PopSim.app/Contents/MacOS/popsim dist/screenshots

      - uses: actions/upload-artifact@v4
        if: ${{ !cancelled() }}
        with:
          name: PopSim-${{ runner.os }}
          compression-level: 0
          path: |
            dist/*.deb
            dist/*.tar.gz
            dist/*.exe
            dist/*.dmg
            dist/screenshots
