<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-popsim">
    <comment>PopSim work</comment>
    <sub-class-of type="application/json"/>
    <icon name="popsim"/>
    <glob pattern="*.popsim"/>
  </mime-type>
</mime-info>
