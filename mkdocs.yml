site_name: Tocsin
site_description: An alarm that survives a flaky sensor or a dead node, with no hub
site_dir: build/manual
use_directory_urls: false  # so that the built pages also open from disk
strict: true

theme:
  name: mkdocs
  highlightjs: false  # it would be loaded from another host
  color_mode: auto
  user_color_mode_toggle: true
  nav_style: dark
extra_css: [manual.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - How-tos:
      - Build an alarm on three Pis: three-pis.md
      - Make a phone a keypad: keypad.md
      - Get a message on your phone: phone.md
      - Build a siren on three ESP32s: three-esp32s.md
      - Join Home Assistant: home-assistant.md
      - Place sensors on a floor: place-sensors.md
      - Try a rule on your history: replay.md
      - Deploy, and change a running site: deploy.md
      - Run on a bare board: bare-metal.md
  - Explanation:
      - Why it works: theory.md
      - Self-routing: self-routing.md
      - The threat model: security.md
  - Reference:
      - Glossary: glossary.md
      - Commands: commands.md
      - Choosing a method: methods.md
      - A whole house: house.md
      - Site file: site-file.md
      - Alarm panel: panel.md
      - What the panel guarantees: guarantees.md
      - The drill: drill.md
      - Orders and claims: orders.md
      - Arming, codes and the log: arming.md
      - Outputs and pins: outputs.md
      - Messages and the heartbeat: messages.md
      - MQTT: mqtt.md
      - Live network: live.md
      - The agent as a service: service.md
      - Devices: devices.md
      - Floors: floors.md
      - Floor files: floor-files.md
      - Replay scores: replay-scores.md
      - History files: history-files.md
      - Reports and pictures: report.md
      - Changing links and patrols: movement.md
      - Library: library.md
      - Boolean networks: dynamics.md
      - Plan file: plan-file.md
      - Frame version 1: wire.md
      - Frame version 2: frames.md
      - Departures from the paper: paper.md
      - Architecture: architecture.md
      - Benchmarks: benchmarks.md
