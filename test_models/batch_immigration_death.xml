<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model id="batch_immigration_death" name="Batch immigration and death" substanceUnits="item" extentUnits="item">
    <notes>
      <p xmlns="http://www.w3.org/1999/xhtml">Individuals arrive five at a time and die independently, so X varies more than a Poisson count.</p>
    </notes>
    <listOfCompartments>
      <compartment id="cell" spatialDimensions="3" size="1" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="X" name="population" compartment="cell" initialAmount="0" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="immigration_rate" name="batches per time" value="2" constant="true"/>
      <parameter id="death_rate" name="deaths per individual" value="0.5" constant="true"/>
    </listOfParameters>
    <listOfReactions>
      <reaction id="immigration" name="Immigration" reversible="false">
        <listOfProducts>
          <speciesReference species="X" stoichiometry="5" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <ci> immigration_rate </ci>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="death" name="Death" reversible="false">
        <listOfReactants>
          <speciesReference species="X" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> death_rate </ci>
              <ci> X </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
