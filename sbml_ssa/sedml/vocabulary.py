"""The elements and attributes of SED-ML Level 1, Versions 1 to 5, that are read.

Anything else is refused by name, so nothing that could change a number is passed over.
"""

from typing import NamedTuple


class Parts(NamedTuple):
    """What an element may have. A child may come more than once only in a list of members."""

    attributes: str = ""
    children: str = ""
    members: str = ""


#: These may be anywhere, and change no number.
COMMON_ATTRIBUTES = ("id", "name", "metaid")
COMMENTARY = ("notes", "annotation")

_CALCULATION = "listOfVariables listOfParameters math"
_STEPS = "numberOfSteps numberOfPoints"  # both names are read, whatever the version
_CURVE = "xDataReference logX logY order style yAxis"
_PLOT = "legend height width"

#: An element that has no entry of its own is checked, or refused whole, by what reads it.
PARTS = {
    "sedML": Parts(
        "level version",
        "listOfAlgorithmParameters listOfDataDescriptions listOfModels listOfSimulations "
        "listOfTasks listOfDataGenerators listOfOutputs listOfStyles",
    ),
    "listOfDataDescriptions": Parts(members="dataDescription"),
    "dataDescription": Parts("source format", "dimensionDescription listOfDataSources"),
    "listOfDataSources": Parts(members="dataSource"),
    "dataSource": Parts("indexSet", "listOfSlices"),
    "listOfSlices": Parts(members="slice"),
    "slice": Parts("reference value startIndex endIndex"),
    "listOfModels": Parts(members="model"),
    "model": Parts("language source", "listOfChanges"),
    "listOfChanges": Parts(
        members="changeAttribute computeChange addXML changeXML removeXML setValue"
    ),
    "changeAttribute": Parts("target newValue"),
    "computeChange": Parts("target symbol", _CALCULATION),
    "addXML": Parts("target", "newXML"),
    "changeXML": Parts("target", "newXML"),
    "removeXML": Parts("target"),
    "setValue": Parts("target symbol modelReference range", _CALCULATION),
    "listOfVariables": Parts(members="variable"),
    "variable": Parts(
        "target symbol term target2 symbol2 dimensionTerm taskReference modelReference",
        "listOfAppliedDimensions",
    ),
    "listOfAppliedDimensions": Parts(members="appliedDimension"),
    "appliedDimension": Parts("target dimensionTarget"),
    "listOfParameters": Parts(members="parameter"),
    "parameter": Parts("value"),
    "listOfSimulations": Parts(
        members="uniformTimeCourse oneStep steadyState analysis nonUniformTimeCourse "
        "specificTimeCourse"
    ),
    "uniformTimeCourse": Parts(f"initialTime outputStartTime outputEndTime {_STEPS}", "algorithm"),
    "oneStep": Parts("step", "algorithm"),
    "steadyState": Parts("", "algorithm"),
    "algorithm": Parts("kisaoID", "listOfAlgorithmParameters"),
    "listOfAlgorithmParameters": Parts(members="algorithmParameter"),
    "algorithmParameter": Parts("kisaoID value", "listOfAlgorithmParameters"),
    "listOfTasks": Parts(members="task repeatedTask parameterEstimationTask"),
    "task": Parts("modelReference simulationReference", "algorithm"),
    "repeatedTask": Parts(
        "range resetModel concatenate", "listOfRanges listOfChanges listOfSubTasks"
    ),
    "listOfRanges": Parts(members="uniformRange vectorRange functionalRange dataRange"),
    "uniformRange": Parts(f"start end type {_STEPS}"),
    "vectorRange": Parts(members="value"),
    "value": Parts(),
    "functionalRange": Parts("range", _CALCULATION),
    "dataRange": Parts("sourceReference"),
    "listOfSubTasks": Parts(members="subTask"),
    "subTask": Parts("task order", "listOfChanges"),
    "listOfDataGenerators": Parts(members="dataGenerator"),
    "dataGenerator": Parts("", _CALCULATION),
    "listOfOutputs": Parts(
        members="report plot2D plot3D figure parameterEstimationReport "
        "parameterEstimationResultPlot waterfallPlot"
    ),
    "report": Parts("", "listOfDataSets"),
    "listOfDataSets": Parts(members="dataSet"),
    "dataSet": Parts("label dataReference"),
    "plot2D": Parts(_PLOT, "listOfCurves xAxis yAxis rightYAxis"),
    "listOfCurves": Parts(members="curve shadedArea"),
    "curve": Parts(f"{_CURVE} yDataReference type xErrorLower xErrorUpper yErrorLower yErrorUpper"),
    "shadedArea": Parts(f"{_CURVE} yDataReferenceFrom yDataReferenceTo"),
    "plot3D": Parts(_PLOT, "listOfSurfaces xAxis yAxis zAxis"),
    "listOfSurfaces": Parts(members="surface"),
    "surface": Parts(
        "xDataReference yDataReference zDataReference logX logY logZ type style order"
    ),
    **dict.fromkeys(
        ("xAxis", "yAxis", "zAxis", "rightYAxis"), Parts("type min max grid reverse style")
    ),
    "figure": Parts("numRows numCols", "listOfSubPlots"),
    "listOfSubPlots": Parts(members="subPlot"),
    "subPlot": Parts("plot row col rowSpan colSpan"),
    "listOfStyles": Parts(members="style"),
    "style": Parts("baseStyle", "line marker fill"),
    "line": Parts("type color thickness"),
    "marker": Parts("type size fill lineColor lineThickness"),
    "fill": Parts("color"),
}
