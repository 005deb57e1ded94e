import { type ParsedFile, parseTokens } from "../syntax/parse.js";
import { tokenize } from "../syntax/tokens.js";

/** The definitions that the standard gives every model. A name that is a reserved word is written with a final "_". */
const TEXT = `INTERLIS 2.3;
TYPE MODEL INTERLIS_ (en) AT "http://www.interlis.ch/" VERSION "" =
  LINE FORM STRAIGHTS_: StraightSegment; ARCS_: ArcSegment;
  UNIT
    ANYUNIT (ABSTRACT); DIMENSIONLESS (ABSTRACT); LENGTH (ABSTRACT); MASS (ABSTRACT); TIME (ABSTRACT);
    ELECTRIC_CURRENT (ABSTRACT); TEMPERATURE (ABSTRACT); AMOUNT_OF_MATTER (ABSTRACT); ANGLE (ABSTRACT);
    SOLID_ANGLE (ABSTRACT); LUMINOUS_INTENSITY (ABSTRACT); MONEY (ABSTRACT);
    METER [m] EXTENDS LENGTH; KILOGRAM [kg] EXTENDS MASS; SECOND [s] EXTENDS TIME;
    AMPERE [A] EXTENDS ELECTRIC_CURRENT; DEGREE_KELVIN [K] EXTENDS TEMPERATURE; MOLE [mol] EXTENDS AMOUNT_OF_MATTER;
    RADIAN [rad] EXTENDS ANGLE; STERADIAN [sr] EXTENDS SOLID_ANGLE; CANDELA [cd] EXTENDS LUMINOUS_INTENSITY;
  DOMAIN
    URI_ (FINAL) = TEXT*1023;
    NAME_ (FINAL) = TEXT*255;
    INTERLIS_1_DATE (FINAL) = TEXT*8;
    BOOLEAN_ (FINAL) = (false, true) ORDERED;
    HALIGNMENT_ (FINAL) = (Left, Center, Right) ORDERED;
    VALIGNMENT_ (FINAL) = (Top, Cap, Half, Base, Bottom) ORDERED;
    ANYOID = OID ANY;
    I32OID EXTENDS ANYOID = OID 0 .. 2147483647;
    STANDARDOID EXTENDS ANYOID = OID TEXT*16;
    UUIDOID EXTENDS ANYOID = OID TEXT*36;
    LineCoord (ABSTRACT) = COORD NUMERIC, NUMERIC;
  FUNCTION myClass (Object: ANYSTRUCTURE): STRUCTURE;
  FUNCTION isSubClass (potSubClass: STRUCTURE; potSuperClass: STRUCTURE): BOOLEAN;
  FUNCTION isOfClass (Object: ANYSTRUCTURE; Class: STRUCTURE): BOOLEAN;
  FUNCTION elementCount (bag: BAG OF ANYSTRUCTURE): NUMERIC;
  FUNCTION objectCount (Objects: OBJECTS OF ANYCLASS): NUMERIC;
  FUNCTION len (TextVal: TEXT): NUMERIC;
  FUNCTION lenM (TextVal: MTEXT): NUMERIC;
  FUNCTION trim (TextVal: TEXT): TEXT;
  FUNCTION trimM (TextVal: MTEXT): MTEXT;
  FUNCTION isEnumSubVal (SubVal: ENUMTREEVAL; NodeVal: ENUMTREEVAL): BOOLEAN;
  FUNCTION inEnumRange (Enum: ENUMVAL; MinVal: ENUMTREEVAL; MaxVal: ENUMTREEVAL): BOOLEAN;
  FUNCTION convertUnit (from: NUMERIC): NUMERIC;
  FUNCTION areAreas (Objects: OBJECTS OF ANYCLASS; SurfaceBag: ATTRIBUTE; SurfaceAttr: ATTRIBUTE): BOOLEAN;
  CLASS ANYCLASS_ = END ANYCLASS_;
  STRUCTURE ANYSTRUCTURE_ = END ANYSTRUCTURE_;
  CLASS METAOBJECT_ (ABSTRACT) = Name: MANDATORY NAME; UNIQUE Name; END METAOBJECT_;
  CLASS METAOBJECT_TRANSLATION (ABSTRACT) =
    Name: MANDATORY NAME; NameInBaseLanguage: MANDATORY NAME; UNIQUE Name; UNIQUE NameInBaseLanguage;
  END METAOBJECT_TRANSLATION;
  STRUCTURE AXIS = PARAMETER Unit: NUMERIC [ANYUNIT]; END AXIS;
  CLASS REFSYSTEM_ (ABSTRACT) EXTENDS METAOBJECT = END REFSYSTEM_;
  CLASS COORDSYSTEM (ABSTRACT) EXTENDS REFSYSTEM = Axis: LIST {1..3} OF AXIS; END COORDSYSTEM;
  CLASS SCALSYSTEM (ABSTRACT) EXTENDS REFSYSTEM = PARAMETER Unit: NUMERIC [ANYUNIT]; END SCALSYSTEM;
  CLASS SIGN_ (ABSTRACT) EXTENDS METAOBJECT = PARAMETER Sign: METAOBJECT; END SIGN_;
  TOPIC TIMESYSTEMS =
    CLASS CALENDAR EXTENDS SCALSYSTEM = PARAMETER Unit (EXTENDED): NUMERIC [TIME]; END CALENDAR;
    CLASS TIMEOFDAYSYS EXTENDS SCALSYSTEM = PARAMETER Unit (EXTENDED): NUMERIC [TIME]; END TIMEOFDAYSYS;
  END TIMESYSTEMS;
  UNIT Minute [min] = 60 [s]; Hour [h] = 60 [min]; Day [d] = 24 [h]; Month [M] EXTENDS TIME; Year [Y] EXTENDS TIME;
  REFSYSTEM BASKET BaseTimeSystems ~ TIMESYSTEMS OBJECTS OF CALENDAR: GregorianCalendar OBJECTS OF TIMEOFDAYSYS: UTC;
  STRUCTURE TimeOfDay (ABSTRACT) =
    Hours: 0 .. 23 CIRCULAR [h];
    CONTINUOUS SUBDIVISION Minutes: 0 .. 59 CIRCULAR [min];
    CONTINUOUS SUBDIVISION Seconds: 0.000 .. 59.999 CIRCULAR [s];
  END TimeOfDay;
  STRUCTURE UTC EXTENDS TimeOfDay = END UTC;
  DOMAIN GregorianYear = 1582 .. 2999;
  STRUCTURE GregorianDate =
    Year: GregorianYear; SUBDIVISION Month: 1 .. 12 [M]; SUBDIVISION Day: 1 .. 31 [d];
  END GregorianDate;
  STRUCTURE GregorianDateTime EXTENDS GregorianDate =
    SUBDIVISION Hours: 0 .. 23 CIRCULAR [h];
    CONTINUOUS SUBDIVISION Minutes: 0 .. 59 CIRCULAR [min];
    CONTINUOUS SUBDIVISION Seconds: 0.000 .. 59.999 CIRCULAR [s];
  END GregorianDateTime;
  DOMAIN
    XMLTime = FORMAT BASED ON UTC (Hours/2 ":" Minutes/2 ":" Seconds/2);
    XMLDate = FORMAT BASED ON GregorianDate (Year/4 "-" Month/2 "-" Day/2);
    XMLDateTime EXTENDS XMLDate = FORMAT BASED ON GregorianDateTime (INHERITANCE "T" Hours/2 ":" Minutes/2 ":" Seconds/2);
  STRUCTURE LineSegment (ABSTRACT) = SegmentEndPoint (ABSTRACT): MANDATORY LineCoord; END LineSegment;
  STRUCTURE StartSegment (FINAL) EXTENDS LineSegment = END StartSegment;
  STRUCTURE StraightSegment (FINAL) EXTENDS LineSegment = END StraightSegment;
  STRUCTURE ArcSegment (FINAL) EXTENDS LineSegment = ArcPoint: MANDATORY LineCoord; Radius: NUMERIC [LENGTH]; END ArcSegment;
  STRUCTURE SurfaceEdge = Geometry: DIRECTED POLYLINE; LineAttrs: ANYSTRUCTURE; END SurfaceEdge;
  STRUCTURE SurfaceBoundary = Lines: LIST OF SurfaceEdge; END SurfaceBoundary;
  STRUCTURE LineGeometry = Segments: LIST OF LineSegment; END LineGeometry;
END INTERLIS_.`;

export function parseBuiltIn(): ParsedFile {
  const file = "the built-in model INTERLIS";
  const source = tokenize(file, TEXT, "2.3");
  for (const token of source.tokens) token.image = token.image.replace(/_$/, "");
  return { source: { file, text: "" }, interlis: "2.3", models: parseTokens(source), notes: [] };
}
