<?xml version="1.0" encoding="ISO-8859-1"?>
<network xmlns="http://sndlib.zib.de/network" version="1.0">
 <networkStructure>
  <nodes><node id="Zürich"/><node id="no"/><node id="007"/></nodes>
  <links>
   <link id="1"><source>Zürich</source><target>no</target>
    <preInstalledModule><capacity>10</capacity></preInstalledModule></link>
   <link id="2"><source>no</source><target> 007 </target>
    <preInstalledModule><capacity>2.5</capacity></preInstalledModule></link>
   <link id="3"><source>007</source><target>Zürich</target>
    <additionalModules><addModule><capacity>10</capacity><cost>99</cost></addModule></additionalModules></link>
  </links>
 </networkStructure>
 <demands><demand id="1"><source>no</source><target>Zürich</target></demand></demands>
</network>
