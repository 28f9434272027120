<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model id="repressilator" name="Repressilator" substanceUnits="item" timeUnits="minute" extentUnits="item">
    <notes>
      <p xmlns="http://www.w3.org/1999/xhtml">Three genes repress each other in a ring and oscillate, with the equations and parameters of Elowitz and Leibler, Nature 403:335 (2000), in molecules and minutes.</p>
    </notes>
    <listOfUnitDefinitions>
      <unitDefinition id="minute">
        <listOfUnits>
          <unit kind="second" exponent="1" scale="0" multiplier="60"/>
        </listOfUnits>
      </unitDefinition>
    </listOfUnitDefinitions>
    <listOfCompartments>
      <compartment id="cell" spatialDimensions="3" size="1" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="LacI" compartment="cell" initialAmount="0" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="TetR" compartment="cell" initialAmount="0" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="CI" compartment="cell" initialAmount="0" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="m_lacI" name="lacI mRNA" compartment="cell" initialAmount="0" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="m_tetR" name="tetR mRNA" compartment="cell" initialAmount="20" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="m_cI" name="cI mRNA" compartment="cell" initialAmount="0" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="strength" name="repressible transcripts per minute" value="29.97" constant="true"/>
      <parameter id="leak" name="transcripts per minute when fully repressed" value="0.03" constant="true"/>
      <parameter id="K" name="half-repression count" value="40" constant="true"/>
      <parameter id="n" name="Hill coefficient" value="2" constant="true"/>
      <parameter id="efficiency" name="proteins per transcript" value="20" constant="true"/>
      <parameter id="mrna_half_life" name="mRNA half-life" value="2" constant="true"/>
      <parameter id="protein_half_life" name="protein half-life" value="10" constant="true"/>
    </listOfParameters>
    <listOfReactions>
      <reaction id="transcribe_lacI" name="Transcription of lacI" reversible="false">
        <listOfProducts>
          <speciesReference species="m_lacI" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <listOfModifiers>
          <modifierSpeciesReference species="CI"/>
        </listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <plus/>
              <ci> leak </ci>
              <apply>
                <divide/>
                <ci> strength </ci>
                <apply>
                  <plus/>
                  <cn type="integer"> 1 </cn>
                  <apply>
                    <power/>
                    <apply>
                      <divide/>
                      <ci> CI </ci>
                      <ci> K </ci>
                    </apply>
                    <ci> n </ci>
                  </apply>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="lose_m_lacI" name="Decay of lacI mRNA" reversible="false">
        <listOfReactants>
          <speciesReference species="m_lacI" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <apply>
                <divide/>
                <apply>
                  <ln/>
                  <cn type="integer"> 2 </cn>
                </apply>
                <ci> mrna_half_life </ci>
              </apply>
              <ci> m_lacI </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="translate_lacI" name="Translation of lacI" reversible="false">
        <listOfProducts>
          <speciesReference species="LacI" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <listOfModifiers>
          <modifierSpeciesReference species="m_lacI"/>
        </listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <apply>
                <divide/>
                <apply>
                  <times/>
                  <ci> efficiency </ci>
                  <apply>
                    <ln/>
                    <cn type="integer"> 2 </cn>
                  </apply>
                </apply>
                <ci> mrna_half_life </ci>
              </apply>
              <ci> m_lacI </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="lose_LacI" name="Decay of LacI" reversible="false">
        <listOfReactants>
          <speciesReference species="LacI" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <apply>
                <divide/>
                <apply>
                  <ln/>
                  <cn type="integer"> 2 </cn>
                </apply>
                <ci> protein_half_life </ci>
              </apply>
              <ci> LacI </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="transcribe_tetR" name="Transcription of tetR" reversible="false">
        <listOfProducts>
          <speciesReference species="m_tetR" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <listOfModifiers>
          <modifierSpeciesReference species="LacI"/>
        </listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <plus/>
              <ci> leak </ci>
              <apply>
                <divide/>
                <ci> strength </ci>
                <apply>
                  <plus/>
                  <cn type="integer"> 1 </cn>
                  <apply>
                    <power/>
                    <apply>
                      <divide/>
                      <ci> LacI </ci>
                      <ci> K </ci>
                    </apply>
                    <ci> n </ci>
                  </apply>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="lose_m_tetR" name="Decay of tetR mRNA" reversible="false">
        <listOfReactants>
          <speciesReference species="m_tetR" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <apply>
                <divide/>
                <apply>
                  <ln/>
                  <cn type="integer"> 2 </cn>
                </apply>
                <ci> mrna_half_life </ci>
              </apply>
              <ci> m_tetR </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="translate_tetR" name="Translation of tetR" reversible="false">
        <listOfProducts>
          <speciesReference species="TetR" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <listOfModifiers>
          <modifierSpeciesReference species="m_tetR"/>
        </listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <apply>
                <divide/>
                <apply>
                  <times/>
                  <ci> efficiency </ci>
                  <apply>
                    <ln/>
                    <cn type="integer"> 2 </cn>
                  </apply>
                </apply>
                <ci> mrna_half_life </ci>
              </apply>
              <ci> m_tetR </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="lose_TetR" name="Decay of TetR" reversible="false">
        <listOfReactants>
          <speciesReference species="TetR" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <apply>
                <divide/>
                <apply>
                  <ln/>
                  <cn type="integer"> 2 </cn>
                </apply>
                <ci> protein_half_life </ci>
              </apply>
              <ci> TetR </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="transcribe_cI" name="Transcription of cI" reversible="false">
        <listOfProducts>
          <speciesReference species="m_cI" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <listOfModifiers>
          <modifierSpeciesReference species="TetR"/>
        </listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <plus/>
              <ci> leak </ci>
              <apply>
                <divide/>
                <ci> strength </ci>
                <apply>
                  <plus/>
                  <cn type="integer"> 1 </cn>
                  <apply>
                    <power/>
                    <apply>
                      <divide/>
                      <ci> TetR </ci>
                      <ci> K </ci>
                    </apply>
                    <ci> n </ci>
                  </apply>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="lose_m_cI" name="Decay of cI mRNA" reversible="false">
        <listOfReactants>
          <speciesReference species="m_cI" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <apply>
                <divide/>
                <apply>
                  <ln/>
                  <cn type="integer"> 2 </cn>
                </apply>
                <ci> mrna_half_life </ci>
              </apply>
              <ci> m_cI </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="translate_cI" name="Translation of cI" reversible="false">
        <listOfProducts>
          <speciesReference species="CI" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <listOfModifiers>
          <modifierSpeciesReference species="m_cI"/>
        </listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <apply>
                <divide/>
                <apply>
                  <times/>
                  <ci> efficiency </ci>
                  <apply>
                    <ln/>
                    <cn type="integer"> 2 </cn>
                  </apply>
                </apply>
                <ci> mrna_half_life </ci>
              </apply>
              <ci> m_cI </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="lose_CI" name="Decay of CI" reversible="false">
        <listOfReactants>
          <speciesReference species="CI" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <apply>
                <divide/>
                <apply>
                  <ln/>
                  <cn type="integer"> 2 </cn>
                </apply>
                <ci> protein_half_life </ci>
              </apply>
              <ci> CI </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
