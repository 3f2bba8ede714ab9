<?xml version="1.0" encoding="UTF-8"?>
<SpaceSystem xmlns="http://www.omg.org/spec/XTCE/20180204" name="sunstream" shortDescription="sunstream's own radiometer and diffuser packets, not their makers'">
  <TelemetryMetaData>
    <ParameterTypeSet>
      <IntegerParameterType name="uint3" signed="false">
        <IntegerDataEncoding sizeInBits="3" encoding="unsigned" />
      </IntegerParameterType>
      <IntegerParameterType name="uint1" signed="false">
        <IntegerDataEncoding sizeInBits="1" encoding="unsigned" />
      </IntegerParameterType>
      <IntegerParameterType name="uint11" signed="false">
        <IntegerDataEncoding sizeInBits="11" encoding="unsigned" />
      </IntegerParameterType>
      <IntegerParameterType name="uint2" signed="false">
        <IntegerDataEncoding sizeInBits="2" encoding="unsigned" />
      </IntegerParameterType>
      <IntegerParameterType name="uint14" signed="false">
        <IntegerDataEncoding sizeInBits="14" encoding="unsigned" />
      </IntegerParameterType>
      <IntegerParameterType name="uint16" signed="false">
        <IntegerDataEncoding sizeInBits="16" encoding="unsigned" />
      </IntegerParameterType>
      <IntegerParameterType name="uint32" signed="false">
        <IntegerDataEncoding sizeInBits="32" encoding="unsigned" />
      </IntegerParameterType>
      <IntegerParameterType name="uint8" signed="false">
        <IntegerDataEncoding sizeInBits="8" encoding="unsigned" />
      </IntegerParameterType>
      <IntegerParameterType name="int32" signed="true">
        <IntegerDataEncoding sizeInBits="32" encoding="twosComplement" />
      </IntegerParameterType>
    </ParameterTypeSet>
    <ParameterSet>
      <Parameter name="VERSION" parameterTypeRef="uint3" />
      <Parameter name="TYPE" parameterTypeRef="uint1" />
      <Parameter name="SEC_HDR_FLG" parameterTypeRef="uint1" />
      <Parameter name="PKT_APID" parameterTypeRef="uint11" />
      <Parameter name="SEQ_FLGS" parameterTypeRef="uint2" />
      <Parameter name="SRC_SEQ_CTR" parameterTypeRef="uint14" />
      <Parameter name="PKT_LEN" parameterTypeRef="uint16" />
      <Parameter name="time_day" parameterTypeRef="uint16" shortDescription="Since 2000-01-01T12:00:00.000Z" />
      <Parameter name="time_ms" parameterTypeRef="uint32" shortDescription="Of that day. UTC since 2000-01-01 12:00, with 86,400 s in every day" />
      <Parameter name="channel" parameterTypeRef="uint8" shortDescription="From 1" />
      <Parameter name="status" parameterTypeRef="uint8" shortDescription="0 is nominal" />
      <Parameter name="heat_sink_mk" parameterTypeRef="uint32" />
      <Parameter name="reference_code" parameterTypeRef="uint16" shortDescription="The converter's reading of the reference voltage" />
      <Parameter name="heater_low_code" parameterTypeRef="uint16" />
      <Parameter name="heater_high_code" parameterTypeRef="uint16" />
      <Parameter name="samples_before_0" parameterTypeRef="uint16" />
      <Parameter name="samples_before_1" parameterTypeRef="uint16" />
      <Parameter name="samples_before_2" parameterTypeRef="uint16" />
      <Parameter name="samples_before_3" parameterTypeRef="uint16" />
      <Parameter name="samples_after_0" parameterTypeRef="uint16" />
      <Parameter name="samples_after_1" parameterTypeRef="uint16" />
      <Parameter name="samples_after_2" parameterTypeRef="uint16" />
      <Parameter name="samples_after_3" parameterTypeRef="uint16" />
      <Parameter name="samples_after_4" parameterTypeRef="uint16" />
      <Parameter name="samples_after_5" parameterTypeRef="uint16" />
      <Parameter name="samples_after_6" parameterTypeRef="uint16" />
      <Parameter name="samples_after_7" parameterTypeRef="uint16" />
      <Parameter name="samples_after_8" parameterTypeRef="uint16" />
      <Parameter name="samples_after_9" parameterTypeRef="uint16" />
      <Parameter name="samples_after_10" parameterTypeRef="uint16" />
      <Parameter name="samples_after_11" parameterTypeRef="uint16" />
      <Parameter name="samples_after_12" parameterTypeRef="uint16" />
      <Parameter name="samples_after_13" parameterTypeRef="uint16" />
      <Parameter name="samples_after_14" parameterTypeRef="uint16" />
      <Parameter name="samples_after_15" parameterTypeRef="uint16" />
      <Parameter name="samples_after_16" parameterTypeRef="uint16" />
      <Parameter name="samples_after_17" parameterTypeRef="uint16" />
      <Parameter name="samples_after_18" parameterTypeRef="uint16" />
      <Parameter name="samples_after_19" parameterTypeRef="uint16" />
      <Parameter name="samples_after_20" parameterTypeRef="uint16" />
      <Parameter name="samples_after_21" parameterTypeRef="uint16" />
      <Parameter name="samples_after_22" parameterTypeRef="uint16" />
      <Parameter name="samples_after_23" parameterTypeRef="uint16" />
      <Parameter name="samples_after_24" parameterTypeRef="uint16" />
      <Parameter name="samples_after_25" parameterTypeRef="uint16" />
      <Parameter name="samples_after_26" parameterTypeRef="uint16" />
      <Parameter name="samples_after_27" parameterTypeRef="uint16" />
      <Parameter name="samples_after_28" parameterTypeRef="uint16" />
      <Parameter name="samples_after_29" parameterTypeRef="uint16" />
      <Parameter name="samples_after_30" parameterTypeRef="uint16" />
      <Parameter name="samples_after_31" parameterTypeRef="uint16" />
      <Parameter name="samples_after_32" parameterTypeRef="uint16" />
      <Parameter name="samples_after_33" parameterTypeRef="uint16" />
      <Parameter name="samples_after_34" parameterTypeRef="uint16" />
      <Parameter name="samples_after_35" parameterTypeRef="uint16" />
      <Parameter name="samples_after_36" parameterTypeRef="uint16" />
      <Parameter name="samples_after_37" parameterTypeRef="uint16" />
      <Parameter name="samples_after_38" parameterTypeRef="uint16" />
      <Parameter name="samples_after_39" parameterTypeRef="uint16" />
      <Parameter name="samples_after_40" parameterTypeRef="uint16" />
      <Parameter name="samples_after_41" parameterTypeRef="uint16" />
      <Parameter name="samples_after_42" parameterTypeRef="uint16" />
      <Parameter name="samples_after_43" parameterTypeRef="uint16" />
      <Parameter name="samples_after_44" parameterTypeRef="uint16" />
      <Parameter name="samples_after_45" parameterTypeRef="uint16" />
      <Parameter name="samples_after_46" parameterTypeRef="uint16" />
      <Parameter name="samples_after_47" parameterTypeRef="uint16" />
      <Parameter name="samples_after_48" parameterTypeRef="uint16" />
      <Parameter name="samples_after_49" parameterTypeRef="uint16" />
      <Parameter name="samples_after_50" parameterTypeRef="uint16" />
      <Parameter name="samples_after_51" parameterTypeRef="uint16" />
      <Parameter name="samples_after_52" parameterTypeRef="uint16" />
      <Parameter name="samples_after_53" parameterTypeRef="uint16" />
      <Parameter name="samples_after_54" parameterTypeRef="uint16" />
      <Parameter name="samples_after_55" parameterTypeRef="uint16" />
      <Parameter name="samples_after_56" parameterTypeRef="uint16" />
      <Parameter name="samples_after_57" parameterTypeRef="uint16" />
      <Parameter name="samples_after_58" parameterTypeRef="uint16" />
      <Parameter name="samples_after_59" parameterTypeRef="uint16" />
      <Parameter name="crc" parameterTypeRef="uint16" shortDescription="CRC-16/CCITT-FALSE of all that precedes it" />
      <Parameter name="sun_angle_mdeg" parameterTypeRef="uint16" shortDescription="To the orbit plane; 65535 is unknown" />
      <Parameter name="heater_open_code" parameterTypeRef="uint16" />
      <Parameter name="heater_closed_code" parameterTypeRef="uint16" />
      <Parameter name="samples_open_0" parameterTypeRef="uint16" />
      <Parameter name="samples_open_1" parameterTypeRef="uint16" />
      <Parameter name="samples_open_2" parameterTypeRef="uint16" />
      <Parameter name="samples_open_3" parameterTypeRef="uint16" />
      <Parameter name="samples_open_4" parameterTypeRef="uint16" />
      <Parameter name="samples_open_5" parameterTypeRef="uint16" />
      <Parameter name="samples_open_6" parameterTypeRef="uint16" />
      <Parameter name="samples_open_7" parameterTypeRef="uint16" />
      <Parameter name="samples_open_8" parameterTypeRef="uint16" />
      <Parameter name="samples_open_9" parameterTypeRef="uint16" />
      <Parameter name="samples_open_10" parameterTypeRef="uint16" />
      <Parameter name="samples_open_11" parameterTypeRef="uint16" />
      <Parameter name="samples_open_12" parameterTypeRef="uint16" />
      <Parameter name="samples_open_13" parameterTypeRef="uint16" />
      <Parameter name="samples_open_14" parameterTypeRef="uint16" />
      <Parameter name="samples_open_15" parameterTypeRef="uint16" />
      <Parameter name="samples_open_16" parameterTypeRef="uint16" />
      <Parameter name="samples_open_17" parameterTypeRef="uint16" />
      <Parameter name="samples_open_18" parameterTypeRef="uint16" />
      <Parameter name="samples_open_19" parameterTypeRef="uint16" />
      <Parameter name="samples_open_20" parameterTypeRef="uint16" />
      <Parameter name="samples_open_21" parameterTypeRef="uint16" />
      <Parameter name="samples_open_22" parameterTypeRef="uint16" />
      <Parameter name="samples_open_23" parameterTypeRef="uint16" />
      <Parameter name="samples_open_24" parameterTypeRef="uint16" />
      <Parameter name="samples_open_25" parameterTypeRef="uint16" />
      <Parameter name="samples_open_26" parameterTypeRef="uint16" />
      <Parameter name="samples_open_27" parameterTypeRef="uint16" />
      <Parameter name="samples_open_28" parameterTypeRef="uint16" />
      <Parameter name="samples_open_29" parameterTypeRef="uint16" />
      <Parameter name="samples_open_30" parameterTypeRef="uint16" />
      <Parameter name="samples_open_31" parameterTypeRef="uint16" />
      <Parameter name="samples_open_32" parameterTypeRef="uint16" />
      <Parameter name="samples_open_33" parameterTypeRef="uint16" />
      <Parameter name="samples_open_34" parameterTypeRef="uint16" />
      <Parameter name="samples_open_35" parameterTypeRef="uint16" />
      <Parameter name="samples_open_36" parameterTypeRef="uint16" />
      <Parameter name="samples_open_37" parameterTypeRef="uint16" />
      <Parameter name="samples_open_38" parameterTypeRef="uint16" />
      <Parameter name="samples_open_39" parameterTypeRef="uint16" />
      <Parameter name="samples_open_40" parameterTypeRef="uint16" />
      <Parameter name="samples_open_41" parameterTypeRef="uint16" />
      <Parameter name="samples_open_42" parameterTypeRef="uint16" />
      <Parameter name="samples_open_43" parameterTypeRef="uint16" />
      <Parameter name="samples_open_44" parameterTypeRef="uint16" />
      <Parameter name="samples_open_45" parameterTypeRef="uint16" />
      <Parameter name="samples_open_46" parameterTypeRef="uint16" />
      <Parameter name="samples_open_47" parameterTypeRef="uint16" />
      <Parameter name="samples_open_48" parameterTypeRef="uint16" />
      <Parameter name="samples_open_49" parameterTypeRef="uint16" />
      <Parameter name="samples_open_50" parameterTypeRef="uint16" />
      <Parameter name="samples_open_51" parameterTypeRef="uint16" />
      <Parameter name="samples_open_52" parameterTypeRef="uint16" />
      <Parameter name="samples_open_53" parameterTypeRef="uint16" />
      <Parameter name="samples_open_54" parameterTypeRef="uint16" />
      <Parameter name="samples_open_55" parameterTypeRef="uint16" />
      <Parameter name="samples_open_56" parameterTypeRef="uint16" />
      <Parameter name="samples_open_57" parameterTypeRef="uint16" />
      <Parameter name="samples_open_58" parameterTypeRef="uint16" />
      <Parameter name="samples_open_59" parameterTypeRef="uint16" />
      <Parameter name="samples_open_60" parameterTypeRef="uint16" />
      <Parameter name="samples_open_61" parameterTypeRef="uint16" />
      <Parameter name="samples_open_62" parameterTypeRef="uint16" />
      <Parameter name="samples_open_63" parameterTypeRef="uint16" />
      <Parameter name="samples_open_64" parameterTypeRef="uint16" />
      <Parameter name="samples_open_65" parameterTypeRef="uint16" />
      <Parameter name="samples_open_66" parameterTypeRef="uint16" />
      <Parameter name="samples_open_67" parameterTypeRef="uint16" />
      <Parameter name="samples_open_68" parameterTypeRef="uint16" />
      <Parameter name="samples_open_69" parameterTypeRef="uint16" />
      <Parameter name="samples_open_70" parameterTypeRef="uint16" />
      <Parameter name="samples_open_71" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_0" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_1" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_2" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_3" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_4" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_5" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_6" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_7" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_8" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_9" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_10" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_11" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_12" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_13" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_14" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_15" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_16" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_17" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_18" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_19" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_20" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_21" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_22" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_23" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_24" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_25" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_26" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_27" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_28" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_29" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_30" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_31" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_32" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_33" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_34" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_35" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_36" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_37" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_38" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_39" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_40" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_41" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_42" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_43" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_44" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_45" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_46" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_47" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_48" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_49" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_50" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_51" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_52" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_53" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_54" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_55" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_56" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_57" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_58" parameterTypeRef="uint16" />
      <Parameter name="samples_closed_59" parameterTypeRef="uint16" />
      <Parameter name="event" parameterTypeRef="uint16" shortDescription="Counts events, and wraps" />
      <Parameter name="step" parameterTypeRef="uint8" shortDescription="0 dark, 1 Sun (door opening), 2 diffuser, 3 Sun (door closing)" />
      <Parameter name="detector_mk" parameterTypeRef="uint32" />
      <Parameter name="door_cdeg" parameterTypeRef="uint16" />
      <Parameter name="uv_exposure_s" parameterTypeRef="uint32" shortDescription="The diffuser's total so far" />
      <Parameter name="sun_0" parameterTypeRef="int32" shortDescription="Unit vector in the instrument frame, times 2^30" />
      <Parameter name="sun_1" parameterTypeRef="int32" shortDescription="Unit vector in the instrument frame, times 2^30" />
      <Parameter name="sun_2" parameterTypeRef="int32" shortDescription="Unit vector in the instrument frame, times 2^30" />
      <Parameter name="counts_0_0" parameterTypeRef="uint16" shortDescription="Each band's samples" />
      <Parameter name="counts_0_1" parameterTypeRef="uint16" shortDescription="Each band's samples" />
      <Parameter name="counts_0_2" parameterTypeRef="uint16" shortDescription="Each band's samples" />
      <Parameter name="counts_0_3" parameterTypeRef="uint16" shortDescription="Each band's samples" />
      <Parameter name="counts_0_4" parameterTypeRef="uint16" shortDescription="Each band's samples" />
      <Parameter name="counts_0_5" parameterTypeRef="uint16" shortDescription="Each band's samples" />
      <Parameter name="counts_0_6" parameterTypeRef="uint16" shortDescription="Each band's samples" />
      <Parameter name="counts_0_7" parameterTypeRef="uint16" shortDescription="Each band's samples" />
      <Parameter name="counts_0_8" parameterTypeRef="uint16" shortDescription="Each band's samples" />
      <Parameter name="counts_0_9" parameterTypeRef="uint16" shortDescription="Each band's samples" />
      <Parameter name="counts_0_10" parameterTypeRef="uint16" shortDescription="Each band's samples" />
      <Parameter name="counts_0_11" parameterTypeRef="uint16" shortDescription="Each band's samples" />
      <Parameter name="counts_0_12" parameterTypeRef="uint16" shortDescription="Each band's samples" />
      <Parameter name="counts_0_13" parameterTypeRef="uint16" shortDescription="Each band's samples" />
      <Parameter name="counts_0_14" parameterTypeRef="uint16" shortDescription="Each band's samples" />
      <Parameter name="counts_0_15" parameterTypeRef="uint16" shortDescription="Each band's samples" />
      <Parameter name="counts_1_0" parameterTypeRef="uint16" shortDescription="Each band's samples" />
      <Parameter name="counts_1_1" parameterTypeRef="uint16" shortDescription="Each band's samples" />
      <Parameter name="counts_1_2" parameterTypeRef="uint16" shortDescription="Each band's samples" />
      <Parameter name="counts_1_3" parameterTypeRef="uint16" shortDescription="Each band's samples" />
      <Parameter name="counts_1_4" parameterTypeRef="uint16" shortDescription="Each band's samples" />
      <Parameter name="counts_1_5" parameterTypeRef="uint16" shortDescription="Each band's samples" />
      <Parameter name="counts_1_6" parameterTypeRef="uint16" shortDescription="Each band's samples" />
      <Parameter name="counts_1_7" parameterTypeRef="uint16" shortDescription="Each band's samples" />
      <Parameter name="counts_1_8" parameterTypeRef="uint16" shortDescription="Each band's samples" />
      <Parameter name="counts_1_9" parameterTypeRef="uint16" shortDescription="Each band's samples" />
      <Parameter name="counts_1_10" parameterTypeRef="uint16" shortDescription="Each band's samples" />
      <Parameter name="counts_1_11" parameterTypeRef="uint16" shortDescription="Each band's samples" />
      <Parameter name="counts_1_12" parameterTypeRef="uint16" shortDescription="Each band's samples" />
      <Parameter name="counts_1_13" parameterTypeRef="uint16" shortDescription="Each band's samples" />
      <Parameter name="counts_1_14" parameterTypeRef="uint16" shortDescription="Each band's samples" />
      <Parameter name="counts_1_15" parameterTypeRef="uint16" shortDescription="Each band's samples" />
      <Parameter name="counts_2_0" parameterTypeRef="uint16" shortDescription="Each band's samples" />
      <Parameter name="counts_2_1" parameterTypeRef="uint16" shortDescription="Each band's samples" />
      <Parameter name="counts_2_2" parameterTypeRef="uint16" shortDescription="Each band's samples" />
      <Parameter name="counts_2_3" parameterTypeRef="uint16" shortDescription="Each band's samples" />
      <Parameter name="counts_2_4" parameterTypeRef="uint16" shortDescription="Each band's samples" />
      <Parameter name="counts_2_5" parameterTypeRef="uint16" shortDescription="Each band's samples" />
      <Parameter name="counts_2_6" parameterTypeRef="uint16" shortDescription="Each band's samples" />
      <Parameter name="counts_2_7" parameterTypeRef="uint16" shortDescription="Each band's samples" />
      <Parameter name="counts_2_8" parameterTypeRef="uint16" shortDescription="Each band's samples" />
      <Parameter name="counts_2_9" parameterTypeRef="uint16" shortDescription="Each band's samples" />
      <Parameter name="counts_2_10" parameterTypeRef="uint16" shortDescription="Each band's samples" />
      <Parameter name="counts_2_11" parameterTypeRef="uint16" shortDescription="Each band's samples" />
      <Parameter name="counts_2_12" parameterTypeRef="uint16" shortDescription="Each band's samples" />
      <Parameter name="counts_2_13" parameterTypeRef="uint16" shortDescription="Each band's samples" />
      <Parameter name="counts_2_14" parameterTypeRef="uint16" shortDescription="Each band's samples" />
      <Parameter name="counts_2_15" parameterTypeRef="uint16" shortDescription="Each band's samples" />
    </ParameterSet>
    <ContainerSet>
      <SequenceContainer name="CCSDSPacket" abstract="true">
        <EntryList>
          <ParameterRefEntry parameterRef="VERSION" />
          <ParameterRefEntry parameterRef="TYPE" />
          <ParameterRefEntry parameterRef="SEC_HDR_FLG" />
          <ParameterRefEntry parameterRef="PKT_APID" />
          <ParameterRefEntry parameterRef="SEQ_FLGS" />
          <ParameterRefEntry parameterRef="SRC_SEQ_CTR" />
          <ParameterRefEntry parameterRef="PKT_LEN" />
        </EntryList>
      </SequenceContainer>
      <SequenceContainer name="selftest">
        <EntryList>
          <ParameterRefEntry parameterRef="time_day" />
          <ParameterRefEntry parameterRef="time_ms" />
          <ParameterRefEntry parameterRef="channel" />
          <ParameterRefEntry parameterRef="status" />
          <ParameterRefEntry parameterRef="heat_sink_mk" />
          <ParameterRefEntry parameterRef="reference_code" />
          <ParameterRefEntry parameterRef="heater_low_code" />
          <ParameterRefEntry parameterRef="heater_high_code" />
          <ParameterRefEntry parameterRef="samples_before_0" />
          <ParameterRefEntry parameterRef="samples_before_1" />
          <ParameterRefEntry parameterRef="samples_before_2" />
          <ParameterRefEntry parameterRef="samples_before_3" />
          <ParameterRefEntry parameterRef="samples_after_0" />
          <ParameterRefEntry parameterRef="samples_after_1" />
          <ParameterRefEntry parameterRef="samples_after_2" />
          <ParameterRefEntry parameterRef="samples_after_3" />
          <ParameterRefEntry parameterRef="samples_after_4" />
          <ParameterRefEntry parameterRef="samples_after_5" />
          <ParameterRefEntry parameterRef="samples_after_6" />
          <ParameterRefEntry parameterRef="samples_after_7" />
          <ParameterRefEntry parameterRef="samples_after_8" />
          <ParameterRefEntry parameterRef="samples_after_9" />
          <ParameterRefEntry parameterRef="samples_after_10" />
          <ParameterRefEntry parameterRef="samples_after_11" />
          <ParameterRefEntry parameterRef="samples_after_12" />
          <ParameterRefEntry parameterRef="samples_after_13" />
          <ParameterRefEntry parameterRef="samples_after_14" />
          <ParameterRefEntry parameterRef="samples_after_15" />
          <ParameterRefEntry parameterRef="samples_after_16" />
          <ParameterRefEntry parameterRef="samples_after_17" />
          <ParameterRefEntry parameterRef="samples_after_18" />
          <ParameterRefEntry parameterRef="samples_after_19" />
          <ParameterRefEntry parameterRef="samples_after_20" />
          <ParameterRefEntry parameterRef="samples_after_21" />
          <ParameterRefEntry parameterRef="samples_after_22" />
          <ParameterRefEntry parameterRef="samples_after_23" />
          <ParameterRefEntry parameterRef="samples_after_24" />
          <ParameterRefEntry parameterRef="samples_after_25" />
          <ParameterRefEntry parameterRef="samples_after_26" />
          <ParameterRefEntry parameterRef="samples_after_27" />
          <ParameterRefEntry parameterRef="samples_after_28" />
          <ParameterRefEntry parameterRef="samples_after_29" />
          <ParameterRefEntry parameterRef="samples_after_30" />
          <ParameterRefEntry parameterRef="samples_after_31" />
          <ParameterRefEntry parameterRef="samples_after_32" />
          <ParameterRefEntry parameterRef="samples_after_33" />
          <ParameterRefEntry parameterRef="samples_after_34" />
          <ParameterRefEntry parameterRef="samples_after_35" />
          <ParameterRefEntry parameterRef="samples_after_36" />
          <ParameterRefEntry parameterRef="samples_after_37" />
          <ParameterRefEntry parameterRef="samples_after_38" />
          <ParameterRefEntry parameterRef="samples_after_39" />
          <ParameterRefEntry parameterRef="samples_after_40" />
          <ParameterRefEntry parameterRef="samples_after_41" />
          <ParameterRefEntry parameterRef="samples_after_42" />
          <ParameterRefEntry parameterRef="samples_after_43" />
          <ParameterRefEntry parameterRef="samples_after_44" />
          <ParameterRefEntry parameterRef="samples_after_45" />
          <ParameterRefEntry parameterRef="samples_after_46" />
          <ParameterRefEntry parameterRef="samples_after_47" />
          <ParameterRefEntry parameterRef="samples_after_48" />
          <ParameterRefEntry parameterRef="samples_after_49" />
          <ParameterRefEntry parameterRef="samples_after_50" />
          <ParameterRefEntry parameterRef="samples_after_51" />
          <ParameterRefEntry parameterRef="samples_after_52" />
          <ParameterRefEntry parameterRef="samples_after_53" />
          <ParameterRefEntry parameterRef="samples_after_54" />
          <ParameterRefEntry parameterRef="samples_after_55" />
          <ParameterRefEntry parameterRef="samples_after_56" />
          <ParameterRefEntry parameterRef="samples_after_57" />
          <ParameterRefEntry parameterRef="samples_after_58" />
          <ParameterRefEntry parameterRef="samples_after_59" />
          <ParameterRefEntry parameterRef="crc" />
        </EntryList>
        <BaseContainer containerRef="CCSDSPacket">
          <RestrictionCriteria>
            <Comparison parameterRef="PKT_APID" value="257" />
          </RestrictionCriteria>
        </BaseContainer>
      </SequenceContainer>
      <SequenceContainer name="solar">
        <EntryList>
          <ParameterRefEntry parameterRef="time_day" />
          <ParameterRefEntry parameterRef="time_ms" />
          <ParameterRefEntry parameterRef="channel" />
          <ParameterRefEntry parameterRef="status" />
          <ParameterRefEntry parameterRef="heat_sink_mk" />
          <ParameterRefEntry parameterRef="reference_code" />
          <ParameterRefEntry parameterRef="sun_angle_mdeg" />
          <ParameterRefEntry parameterRef="heater_open_code" />
          <ParameterRefEntry parameterRef="heater_closed_code" />
          <ParameterRefEntry parameterRef="samples_open_0" />
          <ParameterRefEntry parameterRef="samples_open_1" />
          <ParameterRefEntry parameterRef="samples_open_2" />
          <ParameterRefEntry parameterRef="samples_open_3" />
          <ParameterRefEntry parameterRef="samples_open_4" />
          <ParameterRefEntry parameterRef="samples_open_5" />
          <ParameterRefEntry parameterRef="samples_open_6" />
          <ParameterRefEntry parameterRef="samples_open_7" />
          <ParameterRefEntry parameterRef="samples_open_8" />
          <ParameterRefEntry parameterRef="samples_open_9" />
          <ParameterRefEntry parameterRef="samples_open_10" />
          <ParameterRefEntry parameterRef="samples_open_11" />
          <ParameterRefEntry parameterRef="samples_open_12" />
          <ParameterRefEntry parameterRef="samples_open_13" />
          <ParameterRefEntry parameterRef="samples_open_14" />
          <ParameterRefEntry parameterRef="samples_open_15" />
          <ParameterRefEntry parameterRef="samples_open_16" />
          <ParameterRefEntry parameterRef="samples_open_17" />
          <ParameterRefEntry parameterRef="samples_open_18" />
          <ParameterRefEntry parameterRef="samples_open_19" />
          <ParameterRefEntry parameterRef="samples_open_20" />
          <ParameterRefEntry parameterRef="samples_open_21" />
          <ParameterRefEntry parameterRef="samples_open_22" />
          <ParameterRefEntry parameterRef="samples_open_23" />
          <ParameterRefEntry parameterRef="samples_open_24" />
          <ParameterRefEntry parameterRef="samples_open_25" />
          <ParameterRefEntry parameterRef="samples_open_26" />
          <ParameterRefEntry parameterRef="samples_open_27" />
          <ParameterRefEntry parameterRef="samples_open_28" />
          <ParameterRefEntry parameterRef="samples_open_29" />
          <ParameterRefEntry parameterRef="samples_open_30" />
          <ParameterRefEntry parameterRef="samples_open_31" />
          <ParameterRefEntry parameterRef="samples_open_32" />
          <ParameterRefEntry parameterRef="samples_open_33" />
          <ParameterRefEntry parameterRef="samples_open_34" />
          <ParameterRefEntry parameterRef="samples_open_35" />
          <ParameterRefEntry parameterRef="samples_open_36" />
          <ParameterRefEntry parameterRef="samples_open_37" />
          <ParameterRefEntry parameterRef="samples_open_38" />
          <ParameterRefEntry parameterRef="samples_open_39" />
          <ParameterRefEntry parameterRef="samples_open_40" />
          <ParameterRefEntry parameterRef="samples_open_41" />
          <ParameterRefEntry parameterRef="samples_open_42" />
          <ParameterRefEntry parameterRef="samples_open_43" />
          <ParameterRefEntry parameterRef="samples_open_44" />
          <ParameterRefEntry parameterRef="samples_open_45" />
          <ParameterRefEntry parameterRef="samples_open_46" />
          <ParameterRefEntry parameterRef="samples_open_47" />
          <ParameterRefEntry parameterRef="samples_open_48" />
          <ParameterRefEntry parameterRef="samples_open_49" />
          <ParameterRefEntry parameterRef="samples_open_50" />
          <ParameterRefEntry parameterRef="samples_open_51" />
          <ParameterRefEntry parameterRef="samples_open_52" />
          <ParameterRefEntry parameterRef="samples_open_53" />
          <ParameterRefEntry parameterRef="samples_open_54" />
          <ParameterRefEntry parameterRef="samples_open_55" />
          <ParameterRefEntry parameterRef="samples_open_56" />
          <ParameterRefEntry parameterRef="samples_open_57" />
          <ParameterRefEntry parameterRef="samples_open_58" />
          <ParameterRefEntry parameterRef="samples_open_59" />
          <ParameterRefEntry parameterRef="samples_open_60" />
          <ParameterRefEntry parameterRef="samples_open_61" />
          <ParameterRefEntry parameterRef="samples_open_62" />
          <ParameterRefEntry parameterRef="samples_open_63" />
          <ParameterRefEntry parameterRef="samples_open_64" />
          <ParameterRefEntry parameterRef="samples_open_65" />
          <ParameterRefEntry parameterRef="samples_open_66" />
          <ParameterRefEntry parameterRef="samples_open_67" />
          <ParameterRefEntry parameterRef="samples_open_68" />
          <ParameterRefEntry parameterRef="samples_open_69" />
          <ParameterRefEntry parameterRef="samples_open_70" />
          <ParameterRefEntry parameterRef="samples_open_71" />
          <ParameterRefEntry parameterRef="samples_closed_0" />
          <ParameterRefEntry parameterRef="samples_closed_1" />
          <ParameterRefEntry parameterRef="samples_closed_2" />
          <ParameterRefEntry parameterRef="samples_closed_3" />
          <ParameterRefEntry parameterRef="samples_closed_4" />
          <ParameterRefEntry parameterRef="samples_closed_5" />
          <ParameterRefEntry parameterRef="samples_closed_6" />
          <ParameterRefEntry parameterRef="samples_closed_7" />
          <ParameterRefEntry parameterRef="samples_closed_8" />
          <ParameterRefEntry parameterRef="samples_closed_9" />
          <ParameterRefEntry parameterRef="samples_closed_10" />
          <ParameterRefEntry parameterRef="samples_closed_11" />
          <ParameterRefEntry parameterRef="samples_closed_12" />
          <ParameterRefEntry parameterRef="samples_closed_13" />
          <ParameterRefEntry parameterRef="samples_closed_14" />
          <ParameterRefEntry parameterRef="samples_closed_15" />
          <ParameterRefEntry parameterRef="samples_closed_16" />
          <ParameterRefEntry parameterRef="samples_closed_17" />
          <ParameterRefEntry parameterRef="samples_closed_18" />
          <ParameterRefEntry parameterRef="samples_closed_19" />
          <ParameterRefEntry parameterRef="samples_closed_20" />
          <ParameterRefEntry parameterRef="samples_closed_21" />
          <ParameterRefEntry parameterRef="samples_closed_22" />
          <ParameterRefEntry parameterRef="samples_closed_23" />
          <ParameterRefEntry parameterRef="samples_closed_24" />
          <ParameterRefEntry parameterRef="samples_closed_25" />
          <ParameterRefEntry parameterRef="samples_closed_26" />
          <ParameterRefEntry parameterRef="samples_closed_27" />
          <ParameterRefEntry parameterRef="samples_closed_28" />
          <ParameterRefEntry parameterRef="samples_closed_29" />
          <ParameterRefEntry parameterRef="samples_closed_30" />
          <ParameterRefEntry parameterRef="samples_closed_31" />
          <ParameterRefEntry parameterRef="samples_closed_32" />
          <ParameterRefEntry parameterRef="samples_closed_33" />
          <ParameterRefEntry parameterRef="samples_closed_34" />
          <ParameterRefEntry parameterRef="samples_closed_35" />
          <ParameterRefEntry parameterRef="samples_closed_36" />
          <ParameterRefEntry parameterRef="samples_closed_37" />
          <ParameterRefEntry parameterRef="samples_closed_38" />
          <ParameterRefEntry parameterRef="samples_closed_39" />
          <ParameterRefEntry parameterRef="samples_closed_40" />
          <ParameterRefEntry parameterRef="samples_closed_41" />
          <ParameterRefEntry parameterRef="samples_closed_42" />
          <ParameterRefEntry parameterRef="samples_closed_43" />
          <ParameterRefEntry parameterRef="samples_closed_44" />
          <ParameterRefEntry parameterRef="samples_closed_45" />
          <ParameterRefEntry parameterRef="samples_closed_46" />
          <ParameterRefEntry parameterRef="samples_closed_47" />
          <ParameterRefEntry parameterRef="samples_closed_48" />
          <ParameterRefEntry parameterRef="samples_closed_49" />
          <ParameterRefEntry parameterRef="samples_closed_50" />
          <ParameterRefEntry parameterRef="samples_closed_51" />
          <ParameterRefEntry parameterRef="samples_closed_52" />
          <ParameterRefEntry parameterRef="samples_closed_53" />
          <ParameterRefEntry parameterRef="samples_closed_54" />
          <ParameterRefEntry parameterRef="samples_closed_55" />
          <ParameterRefEntry parameterRef="samples_closed_56" />
          <ParameterRefEntry parameterRef="samples_closed_57" />
          <ParameterRefEntry parameterRef="samples_closed_58" />
          <ParameterRefEntry parameterRef="samples_closed_59" />
          <ParameterRefEntry parameterRef="crc" />
        </EntryList>
        <BaseContainer containerRef="CCSDSPacket">
          <RestrictionCriteria>
            <Comparison parameterRef="PKT_APID" value="258" />
          </RestrictionCriteria>
        </BaseContainer>
      </SequenceContainer>
      <SequenceContainer name="coldspace">
        <EntryList>
          <ParameterRefEntry parameterRef="time_day" />
          <ParameterRefEntry parameterRef="time_ms" />
          <ParameterRefEntry parameterRef="channel" />
          <ParameterRefEntry parameterRef="status" />
          <ParameterRefEntry parameterRef="heat_sink_mk" />
          <ParameterRefEntry parameterRef="reference_code" />
          <ParameterRefEntry parameterRef="heater_open_code" />
          <ParameterRefEntry parameterRef="heater_closed_code" />
          <ParameterRefEntry parameterRef="samples_open_0" />
          <ParameterRefEntry parameterRef="samples_open_1" />
          <ParameterRefEntry parameterRef="samples_open_2" />
          <ParameterRefEntry parameterRef="samples_open_3" />
          <ParameterRefEntry parameterRef="samples_open_4" />
          <ParameterRefEntry parameterRef="samples_open_5" />
          <ParameterRefEntry parameterRef="samples_open_6" />
          <ParameterRefEntry parameterRef="samples_open_7" />
          <ParameterRefEntry parameterRef="samples_open_8" />
          <ParameterRefEntry parameterRef="samples_open_9" />
          <ParameterRefEntry parameterRef="samples_open_10" />
          <ParameterRefEntry parameterRef="samples_open_11" />
          <ParameterRefEntry parameterRef="samples_open_12" />
          <ParameterRefEntry parameterRef="samples_open_13" />
          <ParameterRefEntry parameterRef="samples_open_14" />
          <ParameterRefEntry parameterRef="samples_open_15" />
          <ParameterRefEntry parameterRef="samples_open_16" />
          <ParameterRefEntry parameterRef="samples_open_17" />
          <ParameterRefEntry parameterRef="samples_open_18" />
          <ParameterRefEntry parameterRef="samples_open_19" />
          <ParameterRefEntry parameterRef="samples_open_20" />
          <ParameterRefEntry parameterRef="samples_open_21" />
          <ParameterRefEntry parameterRef="samples_open_22" />
          <ParameterRefEntry parameterRef="samples_open_23" />
          <ParameterRefEntry parameterRef="samples_open_24" />
          <ParameterRefEntry parameterRef="samples_open_25" />
          <ParameterRefEntry parameterRef="samples_open_26" />
          <ParameterRefEntry parameterRef="samples_open_27" />
          <ParameterRefEntry parameterRef="samples_open_28" />
          <ParameterRefEntry parameterRef="samples_open_29" />
          <ParameterRefEntry parameterRef="samples_open_30" />
          <ParameterRefEntry parameterRef="samples_open_31" />
          <ParameterRefEntry parameterRef="samples_open_32" />
          <ParameterRefEntry parameterRef="samples_open_33" />
          <ParameterRefEntry parameterRef="samples_open_34" />
          <ParameterRefEntry parameterRef="samples_open_35" />
          <ParameterRefEntry parameterRef="samples_open_36" />
          <ParameterRefEntry parameterRef="samples_open_37" />
          <ParameterRefEntry parameterRef="samples_open_38" />
          <ParameterRefEntry parameterRef="samples_open_39" />
          <ParameterRefEntry parameterRef="samples_open_40" />
          <ParameterRefEntry parameterRef="samples_open_41" />
          <ParameterRefEntry parameterRef="samples_open_42" />
          <ParameterRefEntry parameterRef="samples_open_43" />
          <ParameterRefEntry parameterRef="samples_open_44" />
          <ParameterRefEntry parameterRef="samples_open_45" />
          <ParameterRefEntry parameterRef="samples_open_46" />
          <ParameterRefEntry parameterRef="samples_open_47" />
          <ParameterRefEntry parameterRef="samples_open_48" />
          <ParameterRefEntry parameterRef="samples_open_49" />
          <ParameterRefEntry parameterRef="samples_open_50" />
          <ParameterRefEntry parameterRef="samples_open_51" />
          <ParameterRefEntry parameterRef="samples_open_52" />
          <ParameterRefEntry parameterRef="samples_open_53" />
          <ParameterRefEntry parameterRef="samples_open_54" />
          <ParameterRefEntry parameterRef="samples_open_55" />
          <ParameterRefEntry parameterRef="samples_open_56" />
          <ParameterRefEntry parameterRef="samples_open_57" />
          <ParameterRefEntry parameterRef="samples_open_58" />
          <ParameterRefEntry parameterRef="samples_open_59" />
          <ParameterRefEntry parameterRef="samples_closed_0" />
          <ParameterRefEntry parameterRef="samples_closed_1" />
          <ParameterRefEntry parameterRef="samples_closed_2" />
          <ParameterRefEntry parameterRef="samples_closed_3" />
          <ParameterRefEntry parameterRef="samples_closed_4" />
          <ParameterRefEntry parameterRef="samples_closed_5" />
          <ParameterRefEntry parameterRef="samples_closed_6" />
          <ParameterRefEntry parameterRef="samples_closed_7" />
          <ParameterRefEntry parameterRef="samples_closed_8" />
          <ParameterRefEntry parameterRef="samples_closed_9" />
          <ParameterRefEntry parameterRef="samples_closed_10" />
          <ParameterRefEntry parameterRef="samples_closed_11" />
          <ParameterRefEntry parameterRef="samples_closed_12" />
          <ParameterRefEntry parameterRef="samples_closed_13" />
          <ParameterRefEntry parameterRef="samples_closed_14" />
          <ParameterRefEntry parameterRef="samples_closed_15" />
          <ParameterRefEntry parameterRef="samples_closed_16" />
          <ParameterRefEntry parameterRef="samples_closed_17" />
          <ParameterRefEntry parameterRef="samples_closed_18" />
          <ParameterRefEntry parameterRef="samples_closed_19" />
          <ParameterRefEntry parameterRef="samples_closed_20" />
          <ParameterRefEntry parameterRef="samples_closed_21" />
          <ParameterRefEntry parameterRef="samples_closed_22" />
          <ParameterRefEntry parameterRef="samples_closed_23" />
          <ParameterRefEntry parameterRef="samples_closed_24" />
          <ParameterRefEntry parameterRef="samples_closed_25" />
          <ParameterRefEntry parameterRef="samples_closed_26" />
          <ParameterRefEntry parameterRef="samples_closed_27" />
          <ParameterRefEntry parameterRef="samples_closed_28" />
          <ParameterRefEntry parameterRef="samples_closed_29" />
          <ParameterRefEntry parameterRef="samples_closed_30" />
          <ParameterRefEntry parameterRef="samples_closed_31" />
          <ParameterRefEntry parameterRef="samples_closed_32" />
          <ParameterRefEntry parameterRef="samples_closed_33" />
          <ParameterRefEntry parameterRef="samples_closed_34" />
          <ParameterRefEntry parameterRef="samples_closed_35" />
          <ParameterRefEntry parameterRef="samples_closed_36" />
          <ParameterRefEntry parameterRef="samples_closed_37" />
          <ParameterRefEntry parameterRef="samples_closed_38" />
          <ParameterRefEntry parameterRef="samples_closed_39" />
          <ParameterRefEntry parameterRef="samples_closed_40" />
          <ParameterRefEntry parameterRef="samples_closed_41" />
          <ParameterRefEntry parameterRef="samples_closed_42" />
          <ParameterRefEntry parameterRef="samples_closed_43" />
          <ParameterRefEntry parameterRef="samples_closed_44" />
          <ParameterRefEntry parameterRef="samples_closed_45" />
          <ParameterRefEntry parameterRef="samples_closed_46" />
          <ParameterRefEntry parameterRef="samples_closed_47" />
          <ParameterRefEntry parameterRef="samples_closed_48" />
          <ParameterRefEntry parameterRef="samples_closed_49" />
          <ParameterRefEntry parameterRef="samples_closed_50" />
          <ParameterRefEntry parameterRef="samples_closed_51" />
          <ParameterRefEntry parameterRef="samples_closed_52" />
          <ParameterRefEntry parameterRef="samples_closed_53" />
          <ParameterRefEntry parameterRef="samples_closed_54" />
          <ParameterRefEntry parameterRef="samples_closed_55" />
          <ParameterRefEntry parameterRef="samples_closed_56" />
          <ParameterRefEntry parameterRef="samples_closed_57" />
          <ParameterRefEntry parameterRef="samples_closed_58" />
          <ParameterRefEntry parameterRef="samples_closed_59" />
          <ParameterRefEntry parameterRef="crc" />
        </EntryList>
        <BaseContainer containerRef="CCSDSPacket">
          <RestrictionCriteria>
            <Comparison parameterRef="PKT_APID" value="259" />
          </RestrictionCriteria>
        </BaseContainer>
      </SequenceContainer>
      <SequenceContainer name="sdrdm">
        <EntryList>
          <ParameterRefEntry parameterRef="time_day" />
          <ParameterRefEntry parameterRef="time_ms" />
          <ParameterRefEntry parameterRef="event" />
          <ParameterRefEntry parameterRef="step" />
          <ParameterRefEntry parameterRef="status" />
          <ParameterRefEntry parameterRef="detector_mk" />
          <ParameterRefEntry parameterRef="door_cdeg" />
          <ParameterRefEntry parameterRef="uv_exposure_s" />
          <ParameterRefEntry parameterRef="sun_0" />
          <ParameterRefEntry parameterRef="sun_1" />
          <ParameterRefEntry parameterRef="sun_2" />
          <ParameterRefEntry parameterRef="counts_0_0" />
          <ParameterRefEntry parameterRef="counts_0_1" />
          <ParameterRefEntry parameterRef="counts_0_2" />
          <ParameterRefEntry parameterRef="counts_0_3" />
          <ParameterRefEntry parameterRef="counts_0_4" />
          <ParameterRefEntry parameterRef="counts_0_5" />
          <ParameterRefEntry parameterRef="counts_0_6" />
          <ParameterRefEntry parameterRef="counts_0_7" />
          <ParameterRefEntry parameterRef="counts_0_8" />
          <ParameterRefEntry parameterRef="counts_0_9" />
          <ParameterRefEntry parameterRef="counts_0_10" />
          <ParameterRefEntry parameterRef="counts_0_11" />
          <ParameterRefEntry parameterRef="counts_0_12" />
          <ParameterRefEntry parameterRef="counts_0_13" />
          <ParameterRefEntry parameterRef="counts_0_14" />
          <ParameterRefEntry parameterRef="counts_0_15" />
          <ParameterRefEntry parameterRef="counts_1_0" />
          <ParameterRefEntry parameterRef="counts_1_1" />
          <ParameterRefEntry parameterRef="counts_1_2" />
          <ParameterRefEntry parameterRef="counts_1_3" />
          <ParameterRefEntry parameterRef="counts_1_4" />
          <ParameterRefEntry parameterRef="counts_1_5" />
          <ParameterRefEntry parameterRef="counts_1_6" />
          <ParameterRefEntry parameterRef="counts_1_7" />
          <ParameterRefEntry parameterRef="counts_1_8" />
          <ParameterRefEntry parameterRef="counts_1_9" />
          <ParameterRefEntry parameterRef="counts_1_10" />
          <ParameterRefEntry parameterRef="counts_1_11" />
          <ParameterRefEntry parameterRef="counts_1_12" />
          <ParameterRefEntry parameterRef="counts_1_13" />
          <ParameterRefEntry parameterRef="counts_1_14" />
          <ParameterRefEntry parameterRef="counts_1_15" />
          <ParameterRefEntry parameterRef="counts_2_0" />
          <ParameterRefEntry parameterRef="counts_2_1" />
          <ParameterRefEntry parameterRef="counts_2_2" />
          <ParameterRefEntry parameterRef="counts_2_3" />
          <ParameterRefEntry parameterRef="counts_2_4" />
          <ParameterRefEntry parameterRef="counts_2_5" />
          <ParameterRefEntry parameterRef="counts_2_6" />
          <ParameterRefEntry parameterRef="counts_2_7" />
          <ParameterRefEntry parameterRef="counts_2_8" />
          <ParameterRefEntry parameterRef="counts_2_9" />
          <ParameterRefEntry parameterRef="counts_2_10" />
          <ParameterRefEntry parameterRef="counts_2_11" />
          <ParameterRefEntry parameterRef="counts_2_12" />
          <ParameterRefEntry parameterRef="counts_2_13" />
          <ParameterRefEntry parameterRef="counts_2_14" />
          <ParameterRefEntry parameterRef="counts_2_15" />
          <ParameterRefEntry parameterRef="crc" />
        </EntryList>
        <BaseContainer containerRef="CCSDSPacket">
          <RestrictionCriteria>
            <Comparison parameterRef="PKT_APID" value="260" />
          </RestrictionCriteria>
        </BaseContainer>
      </SequenceContainer>
    </ContainerSet>
  </TelemetryMetaData>
</SpaceSystem>
