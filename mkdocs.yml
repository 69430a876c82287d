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
  - Start: index.md
  - Protect a home:
      - 1. Try it: tutorial.md
      - 2. Find your sensors: sensors.md
      - 3. Drill it: drill.md
      - 4. Wire it: wiring.md
      - 5. Deploy it: deploy.md
      - 6. Pair a phone: keypad.md
      - 7. Get a message: messages.md
      - 8. Walk test: walk-test.md
  - Go further:
      - Home Assistant: home-assistant.md
      - ESP32s and other boards: boards.md
      - Place sensors on a floor: floors.md
      - Try a rule on your history: replay.md
  - Study a network:
      - Plan a network: networks.md
      - Choose a method: methods.md
      - Why it works: theory.md
      - The Python library: library.md
  - Reference:
      - The panel: panel.md
      - What is guaranteed: guarantees.md
      - Pins, MQTT and outputs: io.md
      - Running agents: live.md
      - Site file: site-file.md
      - Commands: commands.md
      - Glossary: glossary.md
      - Wire formats: wire.md
      - Plan file: plan-file.md
      - Architecture: architecture.md
      - Benchmarks: benchmarks.md
